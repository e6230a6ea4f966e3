"""What holds for every design, after every block."""

from collections import Counter
from itertools import combinations
from typing import get_args

import numpy as np
import pytest
from helpers import cube, plan_of, rows_of
from hypothesis import given, settings
from hypothesis import strategies as st

from sobolrep import InputError, limits
from sobolrep.designs import optimised, pairing
from sobolrep.designs.blocks import Role
from sobolrep.spec.schema import ARRAY_METHODS, Method

MIXED = {
    "inputs": cube(7) | {"n": {"distribution": "integer", "low": 1, "high": 5}},
    "groups": {"g": {"inputs": ["x1", "x7"], "correlation": [[1, 0.3], [0.3, 1]]}},
    "constraints": ["x2 <= x3", "x4 + 2 * x5 <= 1.7"],
}
# Bratley and Fox's matrices serve six inputs at most. For the others, this saves time.
ON_FEW_INPUTS = ("bratley-fox-sobol", "tang-lhs", "maximin-lhs", "discrepancy-lhs")
FEW_MIXED = MIXED | {
    "inputs": {name: MIXED["inputs"][name] for name in ("x1", "x2", "x3", "x7", "n")},
    "constraints": ["x2 <= x3"],
}
FIRST_ORDER = [method for method in get_args(Method) if method not in ARRAY_METHODS]
SECOND_ORDER = ["auto", *ARRAY_METHODS]
VARIANTS = [(1, {"method": m}) for m in FIRST_ORDER] + [(2, {"method": m}) for m in SECOND_ORDER]
VARIANTS += [
    (1, {"method": "additive-sobol", "fresh_values": False}),
    (2, {"method": "algebraic-oa", "fresh_values": False}),
    (2, {"method": "algebraic-oa", "relabelling": "once", "levels": 7}),
    (1, {"method": "bratley-fox-sobol", "scheme": "owen"}),
]
VARIANTS += [(2, {"scheme": scheme}) for scheme in ("saltelli", "saltelli2", "owen", "sobol")]


@pytest.fixture(autouse=True)
def few_swaps(monkeypatch):
    monkeypatch.setattr(optimised, "SWAPS", 20)


def assert_contract(plan, design):
    values, space = rows_of(plan, design), plan.space
    assert space.allows(values).all()
    for block, span in design.spans():
        for subset in combinations(range(design.factors), block.strength) if block.strength else ():
            part = values[span][:, np.isin(space.factor_of_input, subset)]
            assert Counter(map(tuple, part[block.role == Role.A])) == Counter(
                map(tuple, part[block.role == Role.B])
            )
    for size in range(1, plan.order + 1):
        for subset in combinations(range(design.factors), size):
            pairs, frozen = pairing.sharing(design, subset), np.isin(space.factor_of_input, subset)
            assert len(pairs) or (size == 1 and len(pairing.array_rows(design)))
            np.testing.assert_array_equal(
                values[pairs.left][:, frozen], values[pairs.right][:, frozen]
            )
    for factor in plan.totals:
        pairs, others = pairing.differing(design, factor), space.factor_of_input != factor
        assert len(pairs) >= design.base_size
        np.testing.assert_array_equal(values[pairs.left][:, others], values[pairs.right][:, others])


@pytest.mark.parametrize(("order", "options"), VARIANTS, ids=str)
@settings(max_examples=4)
@given(seed=st.integers(0, 2**32), runs=st.integers(200, 400))
def test_the_contract_holds_after_each_block(order, options, seed, runs):
    spec = FEW_MIXED if options.get("method") in ON_FEW_INPUTS else MIXED
    plan = plan_of(spec | {"order": order}, seed, **options)
    design = plan.start(runs)
    assert runs / 2 < len(design) <= runs
    for _ in range(3):
        assert_contract(plan, design)
        budget = plan.smallest(design) + runs // 2
        grown = plan.grow(design, budget)
        assert len(design) < len(grown) <= budget
        np.testing.assert_array_equal(rows_of(plan, grown)[: len(design)], rows_of(plan, design))
        design = grown
    assert_contract(plan, design)


@pytest.mark.parametrize(("order", "options"), VARIANTS, ids=str)
def test_the_smallest_budget_that_is_named_works(order, options):
    plan = plan_of({"inputs": cube(6), "order": order}, **options)
    with pytest.raises(InputError, match="smallest that works") as caught:
        plan.start(3)
    least = int(str(caught.value).split("works is ")[1].split(".")[0])
    assert len(plan.start(least)) == least
    with pytest.raises(InputError):
        plan.start(least - 1)


@pytest.mark.parametrize(
    ("order", "options"),
    [
        (1, {"method": "additive-sobol", "block_size": 8}),
        (2, {"method": "algebraic-oa", "levels": 8}),
    ],
)
@pytest.mark.parametrize("fresh", [True, False])
def test_blocks_get_fresh_values_unless_the_papers_form_is_asked_for(order, options, fresh):
    plan = plan_of({"inputs": cube(4), "order": order}, fresh_values=fresh, **options)
    design = plan.start(5 * 2 * 8**order)
    assert len(np.unique(rows_of(plan, design)[:, 0])) == (40 if fresh else 8)


@pytest.mark.parametrize(("order", "options"), VARIANTS, ids=str)
def test_growth_depends_on_the_design_and_not_on_what_the_plan_drew_before(order, options):
    used, fresh = (plan_of({"inputs": cube(4), "order": order}, **options) for _ in range(2))
    design = used.start(200)
    used.grow(design, 900)
    np.testing.assert_array_equal(
        rows_of(used, used.grow(design, 900)), rows_of(fresh, fresh.grow(design, 900))
    )


@pytest.mark.parametrize(("limit", "value"), [("RUNS", 40), ("DESIGN_CELLS", 40 * 3)])
def test_either_limit_alone_refuses_a_budget(monkeypatch, limit, value):
    plan = plan_of({"inputs": cube(3)})
    monkeypatch.setattr(limits, limit, value)
    assert len(plan.start(40)) == 40
    with pytest.raises(InputError, match="41 runs are over the limits"):
        plan.start(41)
