"""Find a fit again by all that it was made from, so that a stale one is never even looked at."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path

import numpy as np
import scipy

import sobolrep
from sobolrep.arrays import Floats
from sobolrep.estimators.options import Shelf
from sobolrep.surrogates.decomposition import Integrals
from sobolrep.surrogates.ensemble import Ensemble
from sobolrep.surrogates.expansion.dictionary import BATCHES
from sobolrep.surrogates.protocol import FOLDS, Training
from sobolrep.surrogates.records import Kept, as_record, from_record
from sobolrep.surrogates.surrogate import Surrogate

_CHECKED_RUNS = 64
_MOST_INTEGRALS = 2_000_000  # numbers in one record
_ROUNDING = 1e-4  # networks predict in single precision


class KeptFits:
    """Of any output of these runs."""

    def __init__(self, shelf: Shelf, training: Training, seed: int) -> None:
        self.shelf, self.training = shelf, training
        rows, factors = training.rows, training.rows.dictionary.space.factor_of_input
        self._digest = hashlib.sha256(f"{_code_digest()} {seed} {training.overlap}".encode())
        for array in (rows.values, rows.features, factors, training.fold_of, training.judges):
            self._digest.update(array.tobytes())
        for variable in rows.dictionary.variables.values():
            self._digest.update(variable.nodes.tobytes() + variable.weights.tobytes())

    def ensemble(self, y: Floats) -> Ensemble | None:
        key = self._key(Ensemble, y.tobytes())
        return self._read(key, Ensemble, lambda ensemble: self._predicts_as_it_says(ensemble, y))

    def keep_ensemble(self, y: Floats, ensemble: Ensemble) -> None:
        self._write(self._key(Ensemble, y.tobytes()), ensemble)

    def integrals(self, surrogate: Surrogate) -> Integrals | None:
        """Under the runs' own laws."""
        key = self._key(Integrals, surrogate.digest)
        return self._read(key, Integrals, lambda integrals: self._are_whole(integrals, surrogate))

    def keep_integrals(self, surrogate: Surrogate, integrals: Integrals) -> None:
        size = sum(remainder.size for remainder in integrals.remainders)
        if 0 < size < _MOST_INTEGRALS:
            self._write(self._key(Integrals, surrogate.digest), integrals)

    def _key(self, kind: type, own: bytes) -> str:
        digest = self._digest.copy()
        digest.update(kind.__name__.encode() + own)
        return digest.hexdigest()

    def _write(self, key: str, value: Ensemble | Integrals) -> None:
        self.shelf.write(key, key.encode() + b"\n" + as_record(value))

    def _read(self, key: str, kind: type[Kept], is_sound: Callable[[Kept], bool]) -> Kept | None:
        stated_key, _, record = self.shelf.read(key).partition(b"\n")
        if stated_key != key.encode():
            return None
        try:
            value = from_record(record, kind)
            return value if is_sound(value) else None
        except Exception:  # whatever is wrong with the record, making it again mends it
            return None

    def _are_whole(self, integrals: Integrals, surrogate: Surrogate) -> bool:
        rows, count = self.training.blank().rows[:1], len(surrogate.ensembles)
        rows.points.terms([rows.dictionary.atoms_of(product) for product in integrals.products])
        effects = 1 + 2 * len(rows.dictionary.space.factors)
        shapes = integrals.coefficients.shape, np.shape(integrals.remainders)
        of_coefficients = (len(integrals.products), FOLDS, count)
        return shapes == (of_coefficients, (effects, BATCHES, FOLDS + 1, count, count))

    def _predicts_as_it_says(self, ensemble: Ensemble, y: Floats) -> bool:
        rows = self.training.blank().rows[:_CHECKED_RUNS]
        rows.points.terms([rows.dictionary.atoms_of(p) for p in ensemble.leading_products])
        predicted = ensemble.predict(rows).mean(axis=0)
        return bool(
            ensemble.fitted.shape == ensemble.held_out.shape == y.shape
            and np.allclose(predicted, ensemble.fitted[:_CHECKED_RUNS], _ROUNDING, _ROUNDING)
            and np.isclose(ensemble.error, np.mean((y - ensemble.held_out) ** 2), atol=0)
        )


@cache
def _code_digest() -> str:
    """A version's number alone would not tell two checkouts apart."""
    digest = hashlib.sha256(f"{sobolrep.__version__} {np.__version__} {scipy.__version__}".encode())
    for path in sorted(Path(sobolrep.__file__).parent.rglob("*.py")):
        digest.update(path.read_bytes())
    return digest.hexdigest()
