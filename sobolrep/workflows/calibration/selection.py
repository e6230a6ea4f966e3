"""Pick the inputs that are worth optimising (thesis 6.3.1)."""

from dataclasses import dataclass, replace

import pandas as pd

from sobolrep.errors import Message, SobolrepError, listing
from sobolrep.kinds import Kind
from sobolrep.spec.schema import Calibrate
from sobolrep.workflows.calibration.goal import columns_of, objective_outputs
from sobolrep.workflows.listener import Listener
from sobolrep.workflows.sensitivity.analysis import ALL_OUTPUTS, Analysis, analyze_results
from sobolrep.workflows.setup import Setup


@dataclass(frozen=True)
class Selection:
    inputs: list[str]
    explained: float | None = None


def listed_inputs(setup: Setup, names: list[str]) -> list[str]:
    """`names` may be inputs or factors."""
    return [
        i
        for factor_spec in setup.space.factor_specs
        for i in factor_spec.inputs
        if i in names or factor_spec.name in names
    ]


def select(analysis: Analysis, settings: Calibrate, listener: Listener) -> Selection:
    outputs = list(settings.outputs) or objective_outputs(settings)
    rows = _indices_over(analysis, outputs)
    first = rows[rows["kind"] == "first"]
    # The generalised index weighs each output by its variance, and so by its units.
    each = [analysis.rows(name) for name in outputs if name in set(analysis.table["output"])]
    candidates = pd.concat([rows, *each])
    passing = candidates[
        candidates["kind"].isin([Kind.FIRST, Kind.INTERACTION])
        & ((candidates["estimate"] >= settings.threshold) | (settings.threshold == 0))
    ]
    names = list(settings.select) or [
        name for label in passing["factor"] for name in label.split(":")
    ]
    if not names:
        raise SobolrepError(
            f"No index passes the threshold of {settings.threshold:g}; "
            f"the largest is {first['estimate'].max():.3f}. "
            "Lower `calibrate.threshold`, or list the inputs under `calibrate.select`."
        )
    inputs = listed_inputs(analysis.setup, names)
    factors = {
        factor_spec.name
        for factor_spec in analysis.setup.space.factor_specs
        if set(factor_spec.inputs) & set(inputs)
    }
    within = rows["factor"].map(lambda label: set(label.split(":")) <= factors)
    explained = rows[within & rows["kind"].isin([Kind.FIRST, Kind.INTERACTION])]["estimate"].sum()
    overlooked = first[
        (first["total_lower_bound"] - first["estimate"] > settings.threshold)
        & ~first["factor"].isin(factors)
    ]
    if len(overlooked) and not settings.select:
        listener.warn(
            Message(
                "These matter through interactions that the study does not resolve: "
                f"{listing(list(overlooked['factor']))}.",
                "List them under `calibrate.select` with the others, or use `order: 2`.",
            )
        )
    return Selection(inputs, min(max(float(explained), 0.0), 1.0))


def _indices_over(analysis: Analysis, outputs: list[str]) -> pd.DataFrame:
    """The generalised indices over these outputs."""
    results, setup = analysis.results, analysis.setup
    if len(outputs) == 1 and outputs[0] in set(analysis.table["output"]):
        return analysis.table[analysis.table["output"] == outputs[0]]
    columns = [column for name in outputs for column in columns_of(name, results.names)]
    if len(columns) < len(results.names):
        names, values = [results.names[i] for i in columns], results.values[:, columns]
        chosen = replace(results, names=names, values=values, computed=frozenset())
        setup = replace(setup, spec=setup.spec.model_copy(update={"outputs": {}}))
        analysis = analyze_results(setup, chosen, analysis.options, Listener())
    return analysis.table[analysis.table["output"] == ALL_OUTPUTS]
