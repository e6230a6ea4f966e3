"""Where runs fail, the fit stands in for the model, and nothing checks it."""

from sobolrep.arrays import Mask
from sobolrep.diagnostics.failure_regions import failure_regions
from sobolrep.errors import Message, listing
from sobolrep.estimators.sample import Sample

_NOTABLE = 0.01  # of other laws; a little always falls to failed runs just outside them


def failing_regions(sample: Sample, attempted: Mask) -> list[str]:
    """The conditions that failed runs go with, if the laws of `sample` reach there."""
    if sample.origin and sample.failed < _NOTABLE:
        return []
    as_run = sample.origin or sample
    if as_run.done[attempted].all():
        return []
    values = as_run.design.gather(as_run.design.values, as_run.space.factor_of_input)
    regions = failure_regions(as_run.space.marginals, values[attempted], ~as_run.done[attempted])
    return [region.condition for region in regions]


def extrapolation_warning(regions: list[str], outputs: list[str]) -> Message:
    return Message(
        f"Runs fail where {listing(regions, 4)}, and the fit stands in for the model there. So "
        f"the indices, mean and quantiles of {listing(outputs, 4)} depend on extrapolation, which "
        "their intervals do not allow for. They may include values that no run can give.",
        "For the region that works, narrow the distributions in a copy of the spec, and estimate "
        "again with --spec COPY.",
        in_python="For the region that works, narrow the distributions in a copy of the spec, and "
        "pass that as `spec` to `sobolrep.load` or `sobolrep.estimate`.",
    )
