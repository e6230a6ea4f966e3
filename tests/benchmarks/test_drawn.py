"""A slice of the benchmark on drawn studies, and the truth that it relies on."""

import numpy as np
import pandas as pd
import pytest
from benchmarks.drawn.ablation import SOURCES
from benchmarks.drawn.coverage import KINDS, labelled
from benchmarks.drawn.studies import draw_study

POINTS = 200_000


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(12))
def test_a_drawn_models_exact_answers_are_those_of_plain_monte_carlo(seed):
    study, rng = draw_study(seed, most_inputs=5), np.random.default_rng(0)
    model = study.model_asked
    a, b = rng.random((2, POINTS, len(model.laws)))
    for i, (low, high) in model.ranges.items():
        a[:, i], b[:, i] = low + (high - low) * a[:, i], low + (high - low) * b[:, i]
    np.testing.assert_allclose(
        model.without_noise(model.ranks_of(model.rows_at(a))), model.without_noise(a), atol=1e-6
    )
    y, other = model.without_noise(a), model.without_noise(b)

    def assert_mean(terms, exact):
        assert terms.mean() == pytest.approx(exact, abs=4.5 * terms.std() / POINTS**0.5 + 1e-12)

    mean, sd = model.statistics()[:2]
    assert_mean(y, mean)
    assert_mean((y - mean) ** 2 + model.noise_sd**2, sd**2)
    factor_of = np.array([model.factor_of(i) for i in range(len(model.laws))])
    for factor in set(factor_of):
        change = model.without_noise(np.where(factor_of == factor, a, b)) - other
        assert_mean((y - mean) * change / sd**2, model.index("first", {factor}))
        assert_mean(change**2 / 2 / sd**2, model.index("total", {factor}))
    shares = [model.index("shapley", {factor}) for factor in set(factor_of)]
    assert sum(shares) + model.index("noise", set()) == pytest.approx(1)


def assert_covered(rows, least, most=1.0):
    """A study's intervals go together, so the error of their coverage is that over studies."""
    by_study = rows.groupby("seed")["covered"].agg(["sum", "size"])
    covered = rows["covered"].mean()
    error = np.linalg.norm(by_study["sum"] - covered * by_study["size"]) / len(rows)
    assert least - 2 * error < covered < most + 2 * error


@pytest.mark.slow
def test_a_slice_of_small_studies_is_covered_and_needs_every_source_of_error():
    drawn = [draw_study(seed, most_inputs=6, most_runs=300) for seed in range(20_000, 20_500)]
    # Two of the sources act only on these routes, which are rare.
    rare = [[s for s in drawn[80:] if s.route == route][:10] for route in ("order 2", "wider laws")]
    rows = pd.concat(map(labelled, [*drawn[:40], *rare[0], *rare[1]]), ignore_index=True)
    assert_covered(rows, 0.93, 0.98)
    for kind in set(KINDS) - {"noise"}:  # too few studies have replicates
        assert_covered(rows[rows["kind"] == kind], 0.9)
    assert_covered(rows[~rows["warned"] & (rows["truth"] > 0.05)], 0.95)
    # Steps need 1,000 runs, and borrowing needs narrow laws. They have tests of their own.
    for source in set(SOURCES) - {"steps_error", "borrowing_error"}:
        assert (rows["covered"] & ~rows[source]).any(), f"no interval needs {source}"
