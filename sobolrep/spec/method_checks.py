"""Mistakes in how a spec combines designs, stop rules and calibration."""

from collections.abc import Collection, Iterator

from sobolrep import limits
from sobolrep.errors import suggest
from sobolrep.files.numbers import parse_number
from sobolrep.spec.output_checks import output_names
from sobolrep.spec.schema import ARRAY_METHODS, Calibrate, Spec, Stop
from sobolrep.spec.source import Problem


def method_problems(spec: Spec, factors: Collection[str] | None) -> Iterator[Problem]:
    """`factors` is None when other mistakes leave them unknown."""
    yield from _design_problems(spec)
    if spec.stop:
        yield from _stop_problems(spec, spec.stop)
    if spec.calibrate:
        yield from _calibration_problems(spec, spec.calibrate, factors)
    if factors is None:
        return
    if spec.order == 2 and not 2 <= len(factors) <= limits.FACTORS_AT_ORDER_2:
        yield Problem(
            ("order",),
            f"order 2 takes from 2 to {limits.FACTORS_AT_ORDER_2} factors, "
            f"and this spec has {len(factors)}; use order 1",
        )
    if isinstance(spec.total, bool):
        return
    for name in spec.total:
        if name not in factors:
            yield Problem(("total",), f"'{name}' is not a factor; {suggest(name, factors)}")


def _design_problems(spec: Spec) -> Iterator[Problem]:
    design = spec.design
    arrays = design.method in ARRAY_METHODS
    pairs_by_scheme = design.scheme in ("saltelli2", "sobol") or (
        spec.total is True and not design.scheme
    )
    if spec.order == 2 and not (arrays or design.method == "auto" or pairs_by_scheme):
        yield Problem(
            ("design", "method"),
            f"{design.method} replicates single factors only; "
            f"at order 2 use auto or {', '.join(ARRAY_METHODS)}",
        )
    if spec.total and design.scheme == "replicated":
        yield Problem(("design", "scheme"), "gives no total indices; use saltelli, or drop `total`")
    has_levels = arrays or design.method == "tang-lhs"
    if design.levels and not (has_levels or (design.method == "auto" and spec.order == 2)):
        yield Problem(
            ("design", "levels"), "applies to orthogonal arrays and tang-lhs only; remove it"
        )
    if design.relabelling == "once" and design.method not in ARRAY_METHODS[1:]:
        fix = "remove it, or use `method: algebraic-oa` or `accept-reject-oa`"
        yield Problem(("design", "relabelling"), f"applies to nested arrays only; {fix}")
    if design.block_size and design.method != "additive-sobol":
        yield Problem(("design", "block_size"), "applies to additive-sobol only; remove it")
    elif design.block_size and design.block_size.bit_count() != 1:
        lower = 1 << design.block_size.bit_length() - 1
        yield Problem(
            ("design", "block_size"), f"must be a power of two, such as {lower} or {2 * lower}"
        )
    if not design.fresh_values and design.method not in ("additive-sobol", *ARRAY_METHODS[1:]):
        fix = "it applies to additive-sobol, algebraic-oa and accept-reject-oa"
        yield Problem(("design", "fresh_values"), f"has no effect on this method; {fix}")
    if (design.runs or 0) * len(spec.inputs) > limits.DESIGN_CELLS:
        message = f"runs times inputs is over the limit of {limits.DESIGN_CELLS:,}; use fewer runs"
        yield Problem(("design", "runs"), message)


def _stop_problems(spec: Spec, stop: Stop) -> Iterator[Problem]:
    if (spec.design.runs or 0) > stop.max_runs:
        yield Problem(("stop", "max_runs"), f"is below design.runs ({spec.design.runs}); raise it")
    if stop.variant and stop.rule != "walsh":
        yield Problem(("stop", "variant"), "belongs to the Walsh bound; add `rule: walsh`")
    if stop.as_published:
        yield from _published_rule_problems(spec, stop)
    if spec.design.relabelling == "once" and stop.rule in ("auto", "width"):
        reason = "with `relabelling: once` all blocks can share an error that no interval shows"
        yield Problem(("stop", "rule"), f"{reason}; remove that key, or use `rule: differences`")
    if not spec.design.fresh_values and stop.rule in ("auto", "width"):
        reason = (
            "with `fresh_values: false` the error stops falling, so no tolerance can be promised"
        )
        yield Problem(("stop", "rule"), f"{reason}; use fresh values or `rule: differences`")
    if stop.rule == "differences" and spec.total:
        reason = "the recursive estimator that it watches has no total indices"
        yield Problem(("stop", "rule"), f"{reason}; use auto, width or walsh")
    if stop.rule != "walsh":
        return
    if spec.design.method not in ("auto", "sobol", "bratley-fox-sobol"):
        reason = (
            f"the Walsh bound needs the digital net of `method: sobol`, not {spec.design.method}"
        )
        yield Problem(("stop", "rule"), f"{reason}; change the method or the rule")
    if spec.replicates > 1:
        yield Problem(("stop", "rule"), "the Walsh bound allows for no noise; use another rule")
    if spec.order == 2:
        yield Problem(("stop", "rule"), "the Walsh bound has no second-order form; use order 1")
    if (spec.walsh_variant == "B") == bool(spec.total) or not isinstance(spec.total, bool):
        fix = "A.a and A.b go with `total: true`, and B with `total: false`"
        yield Problem(("stop", "variant"), f"does not fit `total`; {fix}")
    if spec.design.scheme not in (None, "saltelli" if spec.total else "replicated"):
        yield Problem(("design", "scheme"), "the Walsh variant sets the scheme; remove this key")


def _published_rule_problems(spec: Spec, stop: Stop) -> Iterator[Problem]:
    if stop.rule != "walsh":
        yield Problem(("stop", "as_published"), "belongs to the Walsh bound; add `rule: walsh`")
    if spec.design.runs:
        reason = "the published algorithm sets the size of every block"
        yield Problem(("design", "runs"), f"{reason}; remove this key, and use `stop.max_runs`")
    if spec.estimate.centre:
        reason = "the published algorithm does not centre the outputs"
        yield Problem(("estimate", "centre"), f"{reason}; remove this key or `stop.as_published`")


def _calibration_problems(
    spec: Spec, calibrate: Calibrate, factors: Collection[str] | None
) -> Iterator[Problem]:
    if sum(map(bool, (calibrate.minimize, calibrate.maximize, calibrate.match))) != 1:
        yield Problem(("calibrate",), "give exactly one of `minimize`, `maximize` and `match`")
    used: dict[str, list[str | None]] = {
        "minimize": [calibrate.minimize],
        "maximize": [calibrate.maximize],
        "match": list(calibrate.match),
        "limits": list(calibrate.limits),
        "outputs": list(calibrate.outputs),
        "update": [update.output for update in calibrate.update.values()],
    }
    # A batch program or a Python function names its outputs only when it runs.
    is_known = spec.read_outputs or (spec.model and spec.model.can_run and not spec.model.batch)
    outputs = output_names(spec) if is_known else None
    for key, names in used.items():
        for name in filter(None, names):
            if outputs and name.partition("[")[0] not in outputs and name not in outputs:
                yield Problem(
                    ("calibrate", key), f"'{name}' is not an output; {suggest(name, outputs)}"
                )
    for name, limit in calibrate.limits.items():
        ends = [end for end in (limit.min, limit.max) if end is not None]
        if not ends or ("before" not in ends and ends != sorted(set(ends))):
            yield Problem(("calibrate", "limits", name), "give `max`, or `min` below it, or both")
    for name in calibrate.update:
        if parse_number(str(spec.constants.get(name, "x"))) is None:
            fix = "give its first value under `constants`"
            yield Problem(("calibrate", "update", name), f"is not a numeric constant; {fix}")
    for name in calibrate.select:
        if factors is not None and name not in factors and name not in spec.inputs:
            fix = suggest(name, [*spec.inputs, *factors])
            yield Problem(("calibrate", "select"), f"'{name}' is not an input; {fix}")
