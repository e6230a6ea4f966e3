"""The papers' estimators, against their printed formulas and against other tools."""

from itertools import combinations

import numpy as np
import pytest
from estimator_helpers import FORMULAS, MODEL, SPEC, matched, of_kind, study
from helpers import assert_within, standard_errors
from scipy import stats

from sobolrep import InputError
from sobolrep.designs.blocks import Role
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options


@pytest.mark.parametrize("name", FORMULAS)
def test_thesis_2_7_2_11_and_2_12(name):
    sample, x = study(200)
    expected = [FORMULAS[name](*matched(sample, x, [j])) for j in range(4)]
    np.testing.assert_allclose(
        estimate(sample, Options(name, centre=False), 0).estimate[:, 0], expected, rtol=1e-10
    )


def test_arrays_give_closed_first_order_and_interaction_indices():
    sample, x = study(2 * 9**2, order=2, method="oa")
    result, y = estimate(sample, Options("pick-freeze"), 0), sample.outputs[:, 0]
    closed = FORMULAS["pick-freeze"](*matched(sample, x, [0, 1]))
    level_means = [
        [half.reshape(9, 9).mean(axis=1) for half in matched(sample, x, [j])] for j in (0, 1)
    ]
    first = [(np.mean(a * b) - y.mean() ** 2) / y.var() for a, b in level_means]
    assert of_kind(result, "closed")[0][0] == pytest.approx(closed)
    assert of_kind(result, "first")[0][:2] == pytest.approx(first)
    assert of_kind(result, "interaction")[0][0] == pytest.approx(closed - sum(first))


@pytest.mark.parametrize("standardise", [False, True])
def test_the_generalised_index_is_thesis_6_7(standardise):
    sample, x = study(200, lambda x: np.column_stack([MODEL(x), 10 * x[:, 3]]))
    a, b = (
        half / (sample.outputs.std(axis=0) if standardise else 1)
        for half in matched(sample, x, [0])
    )
    square = ((a + b).mean(axis=0) / 2) ** 2
    expected = ((a * b).mean(axis=0) - square).sum() / (
        (a**2 + b**2).mean(axis=0) / 2 - square
    ).sum()
    result = estimate(
        sample, Options("pick-freeze", standardise=standardise), 0, np.ones((2, 1), dtype=bool)
    )
    assert result.estimate[0, 2] == pytest.approx(expected)


def test_the_estimators_of_thesis_2_2_3():
    sample, _ = study(500, scheme="owen")
    y, rows = sample.outputs[:, 0], sample.design.rows
    a, b, mixed, third = (
        y[rows(Role.A)],
        y[rows(Role.B)],
        y[rows(Role.AB, (1,))],
        y[rows(Role.ZA, (1,))],
    )
    numerators = {
        "correlation1": a * (mixed - b),
        "oracle1": (a - a.mean()) * (mixed - b),
        "correlation2": (a - third) * (mixed - b),
    }
    for name, terms in numerators.items():
        result = estimate(sample, Options(name, centre=False), 0)
        assert result.estimate[1, 0] == pytest.approx(terms.mean() / a.var())
    assert of_kind(result, "total")[0][1] == pytest.approx(
        np.mean((b - mixed) ** 2) / 2 / np.append(b, mixed).var()
    )


def test_saltellis_scheme_agrees_with_scipy():
    sample, _ = study(6 * 256, scheme="saltelli")
    y, rows = sample.outputs.T, sample.design.rows
    # SciPy's A is our B: its hybrids take one column from its B.
    mixed = np.array([y[:, rows(Role.AB, (j,))] for j in range(4)])
    theirs = stats.sobol_indices(
        func={"f_A": y[:, rows(Role.B)], "f_B": y[:, rows(Role.A)], "f_AB": mixed}, n=256
    )
    first = of_kind(estimate(sample, Options("oracle1"), 0), "first")[0]
    # The two differ only in the runs behind the mean and the variance.
    np.testing.assert_allclose(
        first,
        theirs.first_order,
        rtol=abs(y[0, rows(Role.A)].var() / y[0, rows(Role.B)].var() - 1),
        atol=1e-3,
    )


@pytest.mark.parametrize("scheme", ["saltelli", "saltelli2", "owen", "sobol"])
@pytest.mark.parametrize("name", ["pick-freeze", "oracle2"])
def test_every_scheme_converges_to_the_exact_indices(scheme, name):
    sample, _ = study(60_000, order=2, spec=SPEC | {"total": True}, scheme=scheme)
    result = estimate(sample, Options(name), 0)
    # Arrays, which pair the closed indices, take a little under three quarters of the base rows.
    pairs, twos = 0.7 * sample.design.base_size, list(combinations(range(4), 2))
    first, closed = (
        standard_errors(MODEL, 4, frozen, pairs, pooled=name == "pick-freeze")
        for frozen in (range(4), twos)
    )
    errors = {
        "first": first,
        "closed": closed,
        "interaction": closed + first[twos].sum(axis=1),  # however the three are correlated
        # Jansen's total is one less the pick-freeze index of all other factors.
        "total": standard_errors(MODEL, 4, list(combinations(range(4), 3))[::-1], pairs),
    }
    for kind, error in errors.items():
        value, low, high = of_kind(result, kind)
        assert_within(value, getattr(MODEL.exact, kind), error)
        assert np.all(high - low < 0.13)
        if scheme in ("saltelli2", "sobol"):  # no array, whose levels would widen the intervals
            # 1,000 resamples give a width to 4%.
            assert np.all(high - low < 2 * 1.96 * error * (1 + 4 * 0.04))


def test_a_failed_run_drops_only_its_own_pairs():
    sample, x = study(200)
    sample.outputs[17] = np.nan
    result = estimate(sample, Options("pick-freeze"), 0)
    for j in range(4):
        a, b = matched(sample, x, [j])
        whole = ~np.isnan(a + b)
        assert whole.sum() == 99
        assert result.estimate[j, 0] == pytest.approx(FORMULAS["pick-freeze"](a[whole], b[whole]))


@pytest.mark.parametrize("role", [Role.A, Role.B])
def test_a_level_that_failed_in_one_array_is_left_out_of_both(role):
    sample, x = study(2 * 7**2, order=2, method="oa")
    sample.outputs[(x[:, 0] == x[:, 0].min()) & (sample.design.role == role)] = np.nan
    a, b = (half.reshape(7, 7)[1:] for half in matched(sample, x, [0]))
    both = np.append(a, b)
    expected = (np.mean(a.mean(axis=1) * b.mean(axis=1)) - both.mean() ** 2) / both.var()
    assert estimate(sample, Options("pick-freeze"), 0).estimate[0, 0] == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "scheme", "expected"),
    [
        ("correlation2", "saltelli", "needs a third design"),
        ("correlation1", "sobol", "needs the second design"),
    ],
)
def test_a_formula_is_refused_a_design_without_its_rows(name, scheme, expected):
    with pytest.raises(InputError, match=expected):
        estimate(study(100, scheme=scheme)[0], Options(name), 0)
