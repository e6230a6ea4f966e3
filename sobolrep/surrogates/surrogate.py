"""The fit of one output, which indices, statistics and pictures all ask."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.surrogates.ensemble import Ensemble, Member, in_chunks
from sobolrep.surrogates.protocol import Rows, Training


@dataclass(frozen=True)
class Surrogate:
    """Each step of the output is a weighted sum of responses. A single number has one of each."""

    training: Training
    ensembles: list[Ensemble]  # one for each response
    loadings: Floats  # (responses, steps)
    offsets: Floats  # (steps,)
    digest: bytes  # of all that its predictions depend on, beyond the training

    def responses(self, rows: Rows) -> Floats:
        """(folds, rows, responses)."""
        return np.stack([in_chunks(one.predict, rows) for one in self.ensembles], axis=-1)

    @property
    def held_out(self) -> Floats:
        """(runs, responses): each by the fold that has not seen it."""
        return np.column_stack([ensemble.held_out for ensemble in self.ensembles])

    def steps(self, responses: Floats) -> Floats:
        return np.asarray(self.offsets + responses @ self.loadings)

    def under(self, rows: Rows) -> "Surrogate":
        """Under other laws. `rows` are of those, and say where each run stands there."""
        old, ensembles = self.training, []
        for ensemble in self.ensembles:
            predict = partial(_recoded, ensemble, old.rows[:0])
            moves = in_chunks(predict, rows) - in_chunks(ensemble.predict, old.rows)
            move = old.own_fold(moves)
            ensembles.append(
                replace(
                    ensemble,
                    members=(Member(1, predict),),
                    fitted=ensemble.fitted + move,
                    held_out=ensemble.held_out + move,
                    leading_products=(),  # they are of the old laws' polynomials
                )
            )
        return replace(self, training=replace(old, rows=rows), ensembles=ensembles)


def _recoded(ensemble: Ensemble, old: Rows, rows: Rows) -> Floats:
    values = old.dictionary.space.recoded(rows.values, rows.dictionary.space)
    return ensemble.predict(old.at(values))
