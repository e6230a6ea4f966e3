"""Which estimator serves these runs, and whether it can give the kinds that were asked for."""

from dataclasses import replace

import numpy as np

from sobolrep import limits
from sobolrep.errors import InputError, Message
from sobolrep.estimators.options import Options
from sobolrep.estimators.sample import Sample
from sobolrep.kinds import KINDS, Kind
from sobolrep.surrogates.protocol import FOLDS
from sobolrep.workflows.sensitivity import stopping
from sobolrep.workflows.setup import Setup

FEWEST_TO_FIT = 40  # runs


def estimator_for(setup: Setup, runs: int, base_rows: int, options: Options) -> str:
    """`runs` and `base_rows` count those that have results."""
    name = options.estimator
    if name == "walsh" and not stopping.has_walsh_bound(setup):
        raise InputError(
            Message(
                "The Walsh bound needs order 1, a Sobol' design and at least 512 rows in each "
                "design.",
                "Use another estimator, or a study with `design.method: sobol`.",
            )
        )
    if name == "auto" and setup.spec.walsh_variant and not options.provisional:
        return "walsh"
    if name not in ("auto", "corrected"):
        return name
    if runs >= FEWEST_TO_FIT and base_rows >= FOLDS:
        return "corrected"
    return "pick-freeze" if setup.design.has_pairs else "given-data"


def fallback_warning(asked: str, used: str, runs: int, base_rows: int) -> Message | None:
    """`auto` may choose freely, but whoever names the corrected estimator expects it."""
    if asked != "corrected" or used == asked:
        return None
    if runs < FEWEST_TO_FIT:
        lack = f"{FEWEST_TO_FIT} runs with results, and there are {runs}"
    else:
        lack = f"{FOLDS} rows with results in each design, and there are {base_rows}"
    return Message(
        f"The corrected estimator needs at least {lack}. So {used} was used instead.",
        "Add runs to use it.",
    )


def check_before_running(setup: Setup, options: Options) -> None:
    """Refuse now the options that would be refused once the runs are spent."""
    design = setup.design
    if options.kinds:
        options = replace(
            options,
            kinds=tuple(k for k in options.kinds if k != Kind.NOISE or setup.spec.replicates < 2),
        )
        estimator = estimator_for(setup, len(design), design.base_size, options)
        sample = Sample(setup.space, design, np.zeros((len(design), 0)), setup.spec.order)
        check_kinds(sample, replace(options, estimator=estimator))


def check_kinds(sample: Sample, options: Options) -> None:
    if Kind.NOISE in options.kinds and not sample.scatter:
        raise InputError(
            Message("Noise is measured between replicates.", "Set `model.replicates` to 2.")
        )
    if options.estimator == "walsh" and sample.scatter:
        raise InputError(Message("The Walsh bound allows for no noise.", "Use another estimator."))
    if sample.design.factors > limits.FACTORS_AT_ORDER_2 and any(
        KINDS[kind].of_pairs for kind in options.kinds
    ):
        raise InputError(
            Message(
                f"Pairs are given for at most {limits.FACTORS_AT_ORDER_2} factors.",
                "Group the inputs, or ask for totals alone.",
            )
        )
    if options.estimator != "corrected" and (lacking := sample.unpaired_indices(options.kinds)):
        raise InputError(
            Message(
                f"These runs have no pairs for {lacking[0].kind} indices, so those need the fit "
                f"of the corrected estimator, and this is {options.estimator}.",
                f"Leave the estimator at auto, with at least {FEWEST_TO_FIT} runs, and with "
                "--design, the inputs' distributions (--spec). Or pass `--kinds first`.",
                in_python=f"Leave `estimator` at auto, with at least {FEWEST_TO_FIT} runs, and "
                "give `sobolrep.estimate` the inputs' distributions as `spec`. Or pass "
                "`kinds='first'`.",
            ).with_advice("The spec's `estimate` section may set either.")
        )
