"""Exact indices within a time limit. SymPy cannot be interrupted, so it gets its own process."""

import multiprocessing

import pandas as pd

from sobolrep.errors import InputError, SobolrepError, require_extra
from sobolrep.factors.space import space_of
from sobolrep.spec.load import Experiment
from sobolrep.spec.source import Problem


def solve_exactly(experiment: Experiment, seconds: float) -> pd.DataFrame:
    spec = experiment.spec
    if spec.model is None or spec.model.formula is None:
        fix = "add one, like `model: {formula: sin(x1) + 7 * x2^2}`"
        raise experiment.source.error(
            [Problem(("model",), f"`exact` needs the model as a formula; {fix}")]
        )
    space_of(experiment)
    require_extra("sympy", "exact")
    from sobolrep.exact.indices import exact_indices

    with multiprocessing.get_context("spawn").Pool(1) as pool:
        try:
            indices = pool.apply_async(exact_indices, [spec.as_data()]).get(seconds)
        except InputError:
            raise
        except multiprocessing.TimeoutError:
            reason = f"the time limit of {seconds:g} s ran out (see --timeout)"
        except Exception as error:  # SymPy gives up in many ways
            reason = str(error) or type(error).__name__
        else:
            rows = [
                ("y", i.kind, i.factor, i.value, i.value, i.value, i.expression) for i in indices
            ]
            return pd.DataFrame(
                rows, columns=["output", "kind", "factor", "estimate", "low", "high", "expression"]
            )
    raise SobolrepError(
        f"No closed form was found: {reason}. `sobolrep analyze` estimates the same formula."
    )
