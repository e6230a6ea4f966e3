"""Every kind of check can fail."""

import numpy as np
import pytest
from reproduction import checks
from reproduction.bounds import runs_check
from reproduction.checks import Measured
from reproduction.differences import Difference, with_known_differences
from scipy import stats

# A mean of 1 and a deviation of 0.1, to three digits.
NOISE = 1 + 0.1 * stats.norm.ppf((np.arange(100) + 0.5) / 100)
OTHER_NOISE = np.random.default_rng(0).permutation(NOISE)


@pytest.mark.parametrize(("ours", "holds"), [(32_768, False), (65_536, True), (131_072, False)])
def test_a_run_count_may_be_neither_half_nor_twice_the_papers(ours, holds):
    assert runs_check(65_536, np.full(5, ours)).holds == holds


@pytest.mark.parametrize("compare", [checks.mean_of, checks.size_of])
@pytest.mark.parametrize(
    ("published", "holds"), [(0.94, False), (0.96, True), (1.04, True), (1.06, False)]
)
def test_a_mean_is_allowed_both_sampling_errors(compare, published, holds):
    """Two means of 100 differ by 3.6 * 0.1 * sqrt(2 / 100) = 0.051 at most."""
    assert compare("", published, NOISE).holds == holds


def test_a_wild_error_does_not_excuse_itself():
    assert not checks.size_of("", 1, np.append(NOISE, 1e5)).holds


@pytest.mark.parametrize("published", [0, 4, 71])
def test_a_share_is_judged_by_fishers_test(published):
    for count in range(0, 51, 2):
        table = [[count, 50 - count], [published, 100 - published]]
        tail = min(stats.fisher_exact(table, side).pvalue for side in ("less", "greater"))
        check = checks.share_of("", published, np.arange(50) < count)
        assert check.holds == (tail > stats.norm.sf(3.5))


@pytest.mark.parametrize(
    ("ratio", "clearly", "with_too_few"),
    [(0.9, True, True), (0.99, False, True), (1.1, False, False)],
)
def test_a_tie_is_no_lead(ratio, clearly, with_too_few):
    """The ratio's standard error is 0.014."""
    assert checks.lower("", ratio * NOISE, OTHER_NOISE).holds == clearly
    assert checks.lower("", ratio * NOISE, OTHER_NOISE, too_few=True).holds == with_too_few


@pytest.mark.parametrize(("ratio", "holds"), [(0.8, False), (1.1, True), (1.25, False)])
def test_similar_means_within_a_tenth_and_the_sampling_error(ratio, holds):
    assert checks.similar("", ratio * NOISE, OTHER_NOISE).holds == holds


@pytest.mark.parametrize(
    ("values", "verdict"),
    [
        (NOISE, "differs"),
        (NOISE + 0.1, "FAILS"),
        (NOISE - 0.1, "FAILS"),
        (100 * NOISE - 98.9, "FAILS"),  # as far off, and so noisy that it would seem to agree
    ],
)
def test_a_known_difference_is_held_to_its_record(values, verdict):
    known = {"slope": Difference(Measured(1, 0.01, 100), "why")}
    (check,) = with_known_differences([checks.mean_of("slope", 2, values)], known)
    assert (check.verdict, check.kind, check.reason) == (verdict, "known difference", "why")
    assert "our own record" in check.tolerance


def test_a_record_without_its_check_is_an_error():
    with pytest.raises(LookupError, match="slope"):
        with_known_differences([], {"slope": Difference(Measured(1, 0.01, 100), "why")})
