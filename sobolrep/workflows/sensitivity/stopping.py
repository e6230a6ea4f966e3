"""Decide whether a study is accurate enough, and if not, what to run next."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from sobolrep.arrays import Floats
from sobolrep.designs.blocks import Design, Role
from sobolrep.designs.hybrids import Hybrid
from sobolrep.designs.plan import DOUBLING_NETS
from sobolrep.diagnostics.narrow_intervals import FEWEST_TO_TRUST
from sobolrep.estimators.error_curve import runs_for
from sobolrep.estimators.estimate import Estimates, estimate
from sobolrep.estimators.options import Options
from sobolrep.estimators.recursive import settled_after, successive_changes
from sobolrep.estimators.sample import Sample
from sobolrep.estimators.walsh import FIRST_BASE_SIZE, SMALL_INDEX, small_at_first
from sobolrep.kinds import Kind
from sobolrep.workflows.setup import Setup

# A rule that stops at its first narrow interval stops on lucky ones too often, so the default
# rule asks for this share of the tolerance. The intervals of a good fit have that much to spare.
_MARGIN, _GOOD_FIT = 0.85, 0.9
_LEAST_GROWTH, _MOST_GROWTH = 1.15, 2.0
_FILLED = 0.8  # of the tolerance
INTEGRATION = "the accuracy to which its fits are integrated"


# For some columns of the sample, the power of 1 / runs by which their error falls.
ErrorRate = Callable[[list[int]], float]


@dataclass(frozen=True)
class Verdict:
    met: bool
    measure: str  # what `reached` is
    reached: float
    tolerance: float
    needed: int  # a rough count of all the runs that meeting the rule takes
    next_runs: int = 0  # the budget after the next block; 0 when the study ends
    hybrids: list[Hybrid] | None = None  # the next block's, if not the plan's own
    limit: str = ""  # what ended the study short of the rule
    adds_base_rows: bool = True  # False if the next block only gives the old ones their hybrids


def has_walsh_bound(setup: Setup) -> bool:
    plan = setup.plan
    fits = plan.method_name in DOUBLING_NETS and plan.order == 1 and plan.scheme != "sobol"
    return fits and setup.design.base_size >= FIRST_BASE_SIZE


def under_the_rule(setup: Setup, options: Options) -> Options:
    """The published algorithm also decides how its own estimator works."""
    stop = setup.spec.stop
    if stop and stop.as_published and options.estimator == "walsh":
        return replace(options, centre=False, settle_within=stop.tolerance)
    return options


def next_design(setup: Setup, verdict: Verdict) -> Design:
    if verdict.adds_base_rows:
        return setup.plan.grow(setup.design, verdict.next_runs, verdict.hybrids)
    return setup.plan.with_hybrids(setup.design, verdict.hybrids or [])


def judge(
    setup: Setup, sample: Sample, estimates: Estimates, options: Options, error_rate: ErrorRate
) -> Verdict:
    stop, plan, design = setup.spec.stop, setup.plan, setup.design
    assert stop is not None
    if stop.rule == "walsh":
        if options.estimator != "walsh":
            of_the_bound = under_the_rule(setup, replace(options, estimator="walsh"))
            estimates = estimate(sample, of_the_bound, plan.seed)
        if stop.as_published:
            verdict = _by_algorithm_1(setup, sample, estimates, stop.tolerance)
        else:
            verdict = _by_walsh_bound(setup, estimates, stop.tolerance)
    elif stop.rule == "differences":
        verdict = _by_differences(setup, sample, stop.tolerance, stop.steps)
    else:
        z_ratio = special.ndtri(0.975) / special.ndtri((1 + options.level) / 2)
        strictness = z_ratio / _margin(estimates) if stop.rule == "auto" else 1
        verdict = _by_width(setup.runs, estimates, stop.tolerance, strictness, error_rate)
        if stop.rule == "auto":
            verdict = _with_enough_rows(verdict, setup)
    if verdict.met or verdict.limit:
        return replace(verdict, next_runs=0)
    least = plan.smallest(design, verdict.hybrids) if verdict.adds_base_rows else verdict.next_runs
    if least > stop.max_runs:
        return replace(verdict, next_runs=0, limit=f"max_runs ({stop.max_runs:,})")
    blocks = sum(Role.A in block.role for block in design.blocks)
    if stop.max_blocks and blocks >= stop.max_blocks and verdict.adds_base_rows:
        return replace(verdict, next_runs=0, limit=f"max_blocks ({stop.max_blocks:,})")
    return replace(verdict, next_runs=min(max(verdict.next_runs, least), stop.max_runs))


def _margin(estimates: Estimates) -> float:
    explained = estimates.explained
    if explained is not None and (explained[~estimates.constant] > _GOOD_FIT).all():
        return 1
    return _MARGIN


def _reach(estimates: Estimates) -> Floats:
    """(indices, outputs + pools): how far each interval that counts reaches from its estimate."""
    reach = np.maximum(estimates.high - estimates.estimate, estimates.estimate - estimates.low)
    reach = np.where(estimates.constant, 0, np.nan_to_num(reach, nan=1))
    return np.where(estimates.from_fit[:, None], 0, reach)


def _by_width(
    runs: int, estimates: Estimates, tolerance: float, strictness: float, error_rate: ErrorRate
) -> Verdict:
    reach, measure = _reach(estimates), "the largest margin of error"
    reached, accepted = float(reach.max()), tolerance / strictness
    if reached <= accepted:
        return Verdict(True, measure, reached, tolerance, runs)
    # Where the error of integration fills the tolerance alone, only the rest can be waited for.
    of_runs = np.sqrt(np.maximum(reach**2 - np.square(estimates.floor), 0))
    reach = np.where(estimates.floor > _FILLED * accepted, of_runs, reach).max(axis=0)
    if reach.max() <= accepted:
        return Verdict(False, measure, reached, tolerance, runs, limit=INTEGRATION)
    if reached <= tolerance:
        measure += f", which must be under {accepted:.2g} to allow for luck,"
    rate = error_rate([int(reach[: len(estimates.sd)].argmax())])
    needed = runs_for(accepted, reach.max(), runs, rate)
    next_runs = round(np.clip(needed, runs * _LEAST_GROWTH, runs * _MOST_GROWTH))
    return Verdict(False, measure, reached, tolerance, needed, next_runs)


def _with_enough_rows(verdict: Verdict, setup: Setup) -> Verdict:
    """Intervals from very few rows may be too narrow, so they count only if well within."""
    rows = setup.design.base_size
    if rows >= FEWEST_TO_TRUST or verdict.reached <= verdict.tolerance / 2 or not verdict.met:
        return verdict
    needed = math.ceil(setup.runs * FEWEST_TO_TRUST / rows)
    measure = f"{verdict.measure}, from too few runs to trust it,"
    return replace(verdict, met=False, measure=measure, needed=needed, next_runs=needed)


def _by_differences(setup: Setup, sample: Sample, tolerance: float, steps: int) -> Verdict:
    runs = setup.runs
    changes = successive_changes(sample)
    reached = float(changes[-steps:].max(initial=0))
    met = settled_after(changes[-steps:], tolerance, steps) is not None
    first_step = min(runs, _first_step(setup))
    needed = max(int(runs * reached / tolerance), runs + first_step)
    measure = f"the largest of the last {steps} changes"
    if len(changes) < steps:
        measure = "the largest change so far"
    return Verdict(met, measure, reached, tolerance, needed, runs + first_step)


def _first_step(setup: Setup) -> int:
    """The runs of one block: a nested method's own, or else as many as the first design had."""
    plan, design = setup.plan, setup.design
    if plan.method.fixed_blocks:
        return plan.smallest(design) - setup.runs
    return setup.spec.design.runs or len(design.blocks[0]) * plan.replicates


def _by_walsh_bound(setup: Setup, estimates: Estimates, tolerance: float) -> Verdict:
    design, errors = setup.design, _reach(estimates).max(axis=1)
    # The bound fails most often on the first block, so a factor stops there only if well within.
    accepted = tolerance / 4 if design.base_size == FIRST_BASE_SIZE else tolerance
    pending = {
        index.subset
        for index, error in zip(estimates.indices, errors, strict=True)
        if error > accepted
    }
    hybrids: list[Hybrid] = []
    if setup.spec.walsh_variant == "A.b":
        small = design.subsets(Role.ZA)
        if not design.blocks[2:]:  # the first iteration decides
            largest = np.nan_to_num(estimates.estimate).max(axis=1)
            small = [(factor,) for factor in range(design.factors) if largest[factor] < SMALL_INDEX]
            pending.update(small)  # their bounds are yet to be taken with Correlation 2
        hybrids = [(Role.ZA, subset) for subset in small if subset in pending]
    hybrids += [kind for kind in setup.plan.hybrids() if kind[1] in pending]
    return _walsh_verdict(setup, float(errors.max()), tolerance, hybrids, met=not pending)


def _by_algorithm_1(
    setup: Setup, sample: Sample, estimates: Estimates, tolerance: float
) -> Verdict:
    """Jiménez Rugama and Gilquin (2018): lines 6 to 22, and section 4.2 for variant A.b."""
    design, errors = setup.design, _reach(estimates).max(axis=1)
    unsettled = [estimates.indices[k] for k in np.flatnonzero(errors > tolerance)]
    hybrids: list[Hybrid] = []
    if setup.spec.walsh_variant == "A.b":
        switched = design.subsets(Role.ZA)
        hybrids = [(Role.ZA, u) for u in small_at_first(sample) if u not in switched]
        hybrids += [(Role.ZA, u) for kind, u in unsettled if kind == Kind.FIRST and u in switched]
    pending = {index.subset for index in unsettled}
    hybrids += [hybrid for hybrid in setup.plan.hybrids() if hybrid[1] in pending]
    met = not pending and not hybrids
    verdict = _walsh_verdict(setup, float(errors.max()), tolerance, hybrids, met=met)
    # An index may settle on the base rows so far, so their hybrids come before any doubling.
    completed = setup.plan.runs_with_hybrids(design, hybrids)
    if completed > setup.runs:
        needed = max(verdict.needed, completed)
        return replace(verdict, needed=needed, next_runs=completed, adds_base_rows=False)
    return verdict


def _walsh_verdict(
    setup: Setup, reached: float, tolerance: float, hybrids: list[Hybrid], *, met: bool
) -> Verdict:
    # The bound falls at a rate between those of Monte Carlo and quasi-Monte Carlo.
    needed = int(len(setup.design) * (reached / tolerance) ** 1.3)
    return Verdict(met, "the largest Walsh bound", reached, tolerance, needed, hybrids=hybrids)
