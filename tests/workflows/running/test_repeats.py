"""The verdict from repeated runs, on models whose scatter and change are known."""

import numpy as np
import pytest
from scipy import stats

from sobolrep.outputs.values import Series
from sobolrep.simulator.runs import Row, RunResult
from sobolrep.workflows.running.repeats import FEW_REPEATS, Repeats, spread_out
from sobolrep.workflows.running.scatter import Offset, Repeated, chance_of_all

TRIALS = 200
NOISES = {
    "normal": lambda mean, random: mean + 0.01 * random.normal(),
    "growing with the result": lambda mean, random: mean + mean**3 * random.normal(),
    "skewed": lambda mean, random: mean + 0.01 * random.exponential(),
    "counts": lambda mean, random: float(random.poisson(20 * mean)),
    "rare events": lambda mean, random: (random.random() < 0.1) * random.random(),
    "jitter": lambda mean, random: mean * (1 + 1e-7 * random.random()),
    "jitter that is rounded": lambda mean, random: float(f"{mean + 3e-7 * random.normal():.6g}"),
}


def verdict(before, now, means, *, is_random=False):
    """With the number of repeats that it took."""
    made = []

    def run(rows):
        made.extend(rows)
        return [RunResult(row, {"y": now(means[row.run])}) for row in rows]

    recorded = [(Row(run, {}), {"y": before(mean)}) for run, mean in enumerate(means)]
    return Repeats(recorded, run, is_random=is_random).verdict(FEW_REPEATS), len(made)


def refusals(noise, shift):
    random = np.random.default_rng(0)
    verdicts = [
        verdict(
            lambda mean: noise(mean, random),
            lambda mean: noise(mean, random) + shift,
            random.random(6).tolist(),
            is_random=True,
        )
        for _ in range(TRIALS)
    ]
    return sum(bool(each.difference) for each, _ in verdicts)


@pytest.mark.parametrize("noise", NOISES)
def test_noise_alone_is_hardly_ever_taken_for_a_change(noise):
    # The limit is 1 in 10,000 for normal noise. Other laws get some room.
    assert refusals(NOISES[noise], 0) <= stats.binom.isf(1e-3, TRIALS, 1 / 300)


def test_a_change_of_six_times_the_noise_is_nearly_always_found():
    assert refusals(NOISES["normal"], 0.06) >= stats.binom.ppf(1e-3, TRIALS, 0.99)


MEANS = [0.123456, 0.834567, 0.456789, 0.298765, 0.671234, 0.912345]


def test_a_model_that_repeats_exactly_costs_three_runs():
    assert verdict(float, float, MEANS) == (("", ""), 3)


def test_a_small_change_of_one_run_is_enough_where_nothing_scatters():
    found, made = verdict(float, lambda mean: mean + 1e-5 * (mean > 0.8), MEANS)
    assert (found.difference, made) == ("run 1 now gives y = 0.834577, but gave 0.834567", 6)


def test_a_change_of_whole_numbers_is_found():
    found, _ = verdict(lambda mean: float(mean > 0.5), lambda mean: float(mean > 0.4), MEANS)
    assert found.difference == "run 2 now gives y = 1, but gave 0"


@pytest.mark.parametrize("slope", [1, 1.001])
def test_series_with_other_steps_are_compared_where_both_have_values(slope):
    def line(places, slope):
        return lambda mean: Series(places, [slope * mean * place for place in places])

    found, _ = verdict(line([0.0, 0.4, 1.0], 1), line([0.0, 0.3, 0.7, 1.0], slope), MEANS)
    assert bool(found.difference) == (slope != 1)


def test_a_series_that_now_ends_early_has_changed():
    found, _ = verdict(
        lambda mean: Series([0.0, 1.0, 2.0, 3.0, 4.0], [mean] * 5),
        lambda mean: Series([0.0, 1.0], [mean] * 2),
        MEANS,
    )
    assert "other values" in found.difference


def test_the_chances_are_those_of_student_and_fisher():
    samples = [(1.4001, [1.0001, 1.2001, 0.9001]), (5.1001, [5.0001, 5.4001, 4.7001])]
    offsets = [Offset.of(Repeated(1, old, new)) for old, new in samples]
    expected = [stats.ttest_ind([old], new).pvalue for old, new in samples]
    np.testing.assert_allclose([offset.chance for offset in offsets], expected)
    assert chance_of_all(offsets) == pytest.approx(stats.combine_pvalues(expected).pvalue)


def test_runs_are_chosen_from_all_over_the_study():
    assert spread_out(range(80), 3) == [40, 20, 60]
    assert sorted(spread_out(range(5), 32)) == [0, 1, 2, 3, 4]
