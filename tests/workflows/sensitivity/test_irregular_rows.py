"""Rows that are no random sample: answered for the spec's laws, or refused for a true reason."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from benchmarks.irregular import chain
from helpers import assert_within, column, cube, printed, uniform, write_spec
from SALib.sample import fast_sampler, morris
from scipy import optimize, signal, special, stats
from scipy.stats import qmc

import sobolrep
from sobolrep.designs.chains import stretch_length
from sobolrep.estimators.between_levels import bend, widened
from sobolrep.factors.space import space_of
from sobolrep.spec.load import load_laws

pytestmark = pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")

NORMAL = {"inputs": {name: {"distribution": "normal", "mean": 0, "sd": 1} for name in "ab"}}


def grid(levels, width=2):
    return np.array(list(product(levels, repeat=width)), dtype=float)


def assert_covered(indices, truth):
    assert (column(indices, name="low") <= np.array(truth) + 1e-6).all()
    assert (column(indices, name="high") >= np.array(truth) - 1e-6).all()


def test_gauss_nodes_are_answered_for_the_laws_and_not_for_their_levels():
    x = grid(special.roots_hermitenorm(7)[0])
    indices = sobolrep.estimate(x, 2 * x[:, 0] + x[:, 1] ** 2, NORMAL).indices
    np.testing.assert_allclose(column(indices), [4 / 6, 2 / 6], atol=1e-4)
    assert_covered(indices, [4 / 6, 2 / 6])


@pytest.mark.slow
def test_the_interval_allows_for_a_kink_between_the_levels():
    x = grid(np.linspace(0, 1, 4), 3)
    indices = sobolrep.estimate(x, abs(x[:, 0] - 0.5) + x[:, 1] / 2, {"inputs": cube(3)}).indices
    assert_covered(indices, [0.5, 0.5, 0])


def test_the_bend_of_a_parabola_is_its_distance_from_its_chords():
    space = space_of(load_laws({"inputs": cube(2)}))
    found = bend(lambda x: x[:, :1] ** 2 + x[:, 1:], space, dict.fromkeys((0, 1), np.arange(5) / 4))
    assert found == pytest.approx(0.25**2 / np.sqrt(30), rel=0.01)


def test_an_error_of_that_size_can_move_an_index_just_so_far():
    # f = (0.6, 0.8) in the plane of two effects; f + e with |e| = sin(0.1) touches the ends.
    turns = np.linspace(0, 2 * np.pi, 10_000)
    one, other = 0.6 + np.sin(0.1) * np.cos(turns), 0.8 + np.sin(0.1) * np.sin(turns)
    shares = one**2 / (one**2 + other**2)
    ends = widened(np.array(0.36), np.array(0.36), np.array(0.1))
    np.testing.assert_allclose(ends, [shares.min(), shares.max()], atol=1e-6)


def test_two_levels_say_nothing_of_the_values_between_them():
    x = grid([0, 1], 6)
    with pytest.raises(sobolrep.InputError, match=r"only 2 values.*estimator='given-data'"):
        sobolrep.estimate(x, x[:, 0], {"inputs": cube(6)})
    assert column(sobolrep.estimate(x, x[:, 0], {"inputs": cube(6)}, "given-data").indices)[0] == 1


def test_a_grid_that_is_all_of_the_laws_needs_no_fit():
    x = grid([1, 2, 3])
    spec = {"inputs": {n: {"distribution": "categorical", "values": [1, 2, 3]} for n in "ab"}}
    indices = sobolrep.estimate(x, x[:, 0] + 2 * x[:, 1], spec).indices
    np.testing.assert_allclose(column(indices, name="low"), [0.2, 0.8])


@pytest.mark.slow
def test_morris_rows_are_answered_with_a_spec():
    x = morris.sample({"num_vars": 3, "names": list("abc"), "bounds": [[0, 1]] * 3}, 30, seed=1)
    indices = sobolrep.estimate(x, x @ [1, 2, 3], {"inputs": cube(3)}).indices
    np.testing.assert_allclose(column(indices), np.array([1, 4, 9]) / 14, atol=1e-4)


def test_one_input_at_a_time_shows_no_interactions():
    x = np.vstack(
        [np.where(np.arange(3) == j, np.linspace(0, 1, 30)[:, None], 0.5) for j in range(3)]
    )
    with pytest.raises(sobolrep.InputError, match="no run shows how inputs act together"):
        sobolrep.estimate(x, x.sum(axis=1), {"inputs": cube(3)})


def test_an_optimisers_log_is_refused_without_a_spec():
    tried = []

    def objective(x):
        tried.append([*x, ((x - 0.3) ** 2).sum()])
        return tried[-1][-1]

    optimize.differential_evolution(objective, [(0, 1)] * 3, maxiter=12, polish=False, rng=0)
    with pytest.raises(sobolrep.InputError, match="depend on those before them"):
        sobolrep.estimate(np.array(tried)[:, :3], np.array(tried)[:, 3])


@pytest.mark.slow
def test_the_intervals_from_a_markov_chain_hold():
    rng, trials, truth, covered = np.random.default_rng(0), 60, np.array([1, 4, 9, 0]) / 14, 0
    for _ in range(trials):
        x = special.ndtri(chain(rng))
        indices = sobolrep.estimate(x, x @ [1, 2, 3, 0]).indices
        covered += (column(indices, name="low") <= truth) & (truth <= column(indices, name="high"))
    assert covered.min() >= stats.binom.ppf(0.001, trials, 0.95)


def metropolis(steps):
    rng, rows = np.random.default_rng(0), [np.full(3, 0.5)]
    while len(rows) < steps:
        proposed = rows[-1] + rng.normal(0, 0.3, 3)
        rows.append(proposed if (abs(proposed - 0.5) < 0.5).all() else rows[-1])
    return np.array(rows)


def test_a_metropolis_chain_counts_by_stretches_if_it_has_enough():
    x = metropolis(3000)
    result = sobolrep.estimate(x, x @ [1, 2, 0])
    assert "independent stretches" in result.layout
    assert_within(column(result.indices), [0.2, 0.8, 0], result.indices.eval("high - low") / 4)
    with pytest.raises(sobolrep.InputError, match="these rows have fewer"):
        sobolrep.estimate(x[:60], x[:60] @ [1, 2, 0])


def test_a_slow_chain_is_told_from_the_curve_of_fast():
    x = signal.lfilter([1], [1, -0.8], np.random.default_rng(0).normal(size=(3000, 3)), axis=0)
    assert "independent stretches" in sobolrep.estimate(x, x[:, 0]).layout
    x = fast_sampler.sample(
        {"num_vars": 3, "bounds": [[0, 1]] * 3, "names": [*"abc"]}, 1001, seed=1
    )
    with pytest.raises(sobolrep.InputError, match="as in FAST"):
        sobolrep.estimate(x, x[:, 0])


def test_a_stretch_is_some_times_as_long_as_a_chains_memory():
    # With a correlation of 0.6, the memory is 1.6 / 0.4 = 4 rows. Its standard error is about 0.8.
    x = chain(np.random.default_rng(0))
    assert 4 * (4 - 2) <= stretch_length(x, x[:, :0]) <= 4 * (4 + 3)


@pytest.mark.parametrize("size", [32, 256, 2048])
@pytest.mark.parametrize("engine", [qmc.Sobol, qmc.Halton, qmc.LatinHypercube])
def test_even_or_sorted_rows_are_no_chain(engine, size):
    x = engine(12, rng=0).random(size)
    y = x.sum(axis=1, keepdims=True)
    assert stretch_length(x, y) == 1
    assert stretch_length(x[y[:, 0].argsort()], np.sort(y, axis=0)) == 1


def test_an_unused_input_may_hold_a_default():
    rng = np.random.default_rng(0)
    passes = rng.integers(3, size=500)
    x = pd.DataFrame(rng.random((500, 4)), columns=["sow", "depth", "dose1", "dose2"])
    x = x.assign(dose1=x.dose1.where(passes > 0, 0.5), dose2=x.dose2.where(passes > 1, 0.5))
    indices = sobolrep.estimate(x.assign(passes=passes), 2 * x.sow + x.depth + x.dose1).indices
    # The variances are 4, 1 and 2/3, over 12. Binning errs less than 250 pairs would.
    assert_within(column(indices), np.array([12, 3, 2, 0, 0]) / 17, [250**-0.5] * 5)


def test_the_advice_for_a_column_that_repeats_another_works(cli):
    x = pd.DataFrame(np.random.default_rng(0).random((60, 2)), columns=["a", "b"])
    x.assign(twin=3 * x.a, y=x.a + 2 * x.b).to_csv("runs.csv", index=False)
    assert "--ignore 'twin'" in cli("estimate", "runs.csv", "--responses", "y").stderr
    spec = write_spec(inputs={"a": uniform(), "b": uniform()})
    result = cli("estimate", "runs.csv", "--spec", spec, "--format", "csv", "--ignore", "twin")
    np.testing.assert_allclose(column(printed(result)), [0.2, 0.8], atol=1e-6)
