"""Rows with a structure are estimated soundly or refused; independent ones are binned."""

from itertools import product

import numpy as np
import pytest
from helpers import assert_within, column, cube, plan_of, printed, sample_of
from SALib.sample import fast_sampler, morris, sobol
from scipy.stats import qmc

from sobolrep.designs.structure import structure_of
from sobolrep.estimators.estimate import estimate
from sobolrep.estimators.options import Options


def linear(x):
    return x[:, 0] + 2 * x[:, 1]


def estimated(cli, x, y=None, *more, code=0):
    np.savetxt("x.txt", x)
    np.savetxt("y.txt", linear(x) if y is None else y)
    files = ("--design", "x.txt", "--outputs", "y.txt")
    return cli("estimate", *files, "--format", "csv", *more, code=code)


def problem(width, **more):
    names = [f"x{i}" for i in range(width)]
    return {"num_vars": width, "names": names, "bounds": [[0, 1]] * width, **more}


def saltelli(width, second=False, **more):
    return sobol.sample(problem(width, **more), 128, calc_second_order=second, seed=1)


def grid(*levels):
    return np.array(list(product(*map(range, levels))), dtype=float)


def array(rng, values):
    """Strength 2, on a prime number of levels."""
    a, b = grid(len(values), len(values)).astype(int).T
    codes = np.column_stack([a, b, a + b, a + 2 * b]) % len(values)
    return np.take_along_axis(rng.permuted(values, axis=0), codes, axis=0)


def pair(rng, size=100, width=4):
    first = rng.random((size, width))
    return [first, rng.permuted(first, axis=0)]


def with_totals(rng):
    a, b = pair(rng)
    return np.vstack([a, b, *(np.where(np.arange(4) == j, a, b) for j in range(4))])


def one_at_a_time(rng, width):
    return np.vstack(
        [np.where(np.arange(width) == j, rng.random((20, width)), 0.5) for j in range(width)]
    )


def levels(rng, count):
    return (np.arange(count)[:, None] + rng.random((count, 4))) / count


def arrays(rng, *, fresh):
    values = [levels(rng, 7) for _ in range(3)] if fresh else [levels(rng, 7)] * 3
    return [[array(rng, block) for _ in "AB"] for block in values]


STRUCTURED = {
    "saltelli": lambda rng: saltelli(10),
    "saltelli with 2 inputs": lambda rng: saltelli(2, second=True),
    "saltelli with second order": lambda rng: saltelli(3, second=True),
    "saltelli with groups": lambda rng: saltelli(6, groups=list("aabbcc")),
    "saltelli, rounded": lambda rng: saltelli(6).round(1),
    "saltelli with rows lost": lambda rng: saltelli(4)[rng.random(768) < 0.9],
    "morris": lambda rng: morris.sample(problem(10), 30, seed=1),
    "morris with 3 inputs": lambda rng: morris.sample(problem(3), 50, seed=1),
    "one at a time": lambda rng: one_at_a_time(rng, 3),
    "one of two at a time": lambda rng: one_at_a_time(rng, 2),
    "repeated rows": lambda rng: np.tile(rng.random((100, 3)), (2, 1)),
    "a few rows, many seeds": lambda rng: np.repeat(rng.random((15, 3)), 30, axis=0),
    "accumulated pairs": lambda rng: np.vstack(pair(rng) + pair(rng, 200)),
    "a pair with totals": with_totals,
    "one array": lambda rng: array(rng, np.tile(np.arange(11.0)[:, None], 4)),
    "accumulated arrays": lambda rng: np.vstack(arrays(rng, fresh=False)).reshape(-1, 4),
    "all A, then all B": lambda rng: np.hstack(arrays(rng, fresh=False)).reshape(-1, 4),
    "arrays with fresh levels": lambda rng: np.hstack(arrays(rng, fresh=True)).reshape(-1, 4),
    "arrays of two sizes": lambda rng: np.vstack(
        [array(rng, values) for values in [levels(rng, 11), levels(rng, 13)] * 2]
    ),
    "a grid with holes": lambda rng: grid(5, 5, 5)[3:],
}

UNDERSTOOD = [
    *(name for name in STRUCTURED if name.startswith("saltelli") and "rounded" not in name),
    "repeated rows",
    "a few rows, many seeds",
]
UNDERSTOOD_IN_ORDER = [
    "saltelli, rounded",
    "accumulated pairs",
    "a pair with totals",
    "accumulated arrays",
    "all A, then all B",
    "arrays with fresh levels",
    "arrays of two sizes",
]


@pytest.mark.parametrize("shuffled", [False, True])
@pytest.mark.parametrize("name", STRUCTURED)
def test_structured_rows_are_estimated_soundly_or_refused(cli, name, shuffled):
    rng = np.random.default_rng(0)
    x = STRUCTURED[name](rng)
    x = rng.permutation(x) if shuffled else x
    if name not in (*UNDERSTOOD, *UNDERSTOOD_IN_ORDER * (not shuffled)):
        message = estimated(cli, x, code=2).stderr
        assert "not independent" in message
        assert "sobolrep design" in message
        return
    indices = printed(estimated(cli, x))
    first = indices[indices["kind"] == "first"].set_index("factor")
    truth = [sum({"x1": 0.2, "x2": 0.8}.get(n, 0) for n in f.split("+")) for f in first.index]
    # An interval reaches about two standard errors to either side.
    assert_within(first["estimate"].to_numpy(), truth, (first["high"] - first["low"]) / 4)
    assert (first["high"] - first["low"]).max() < 8 / len(np.unique(x[:, 0])) ** 0.5


@pytest.mark.parametrize("size", [256, 2048])
def test_binning_allows_for_rows_that_are_more_even_than_random_ones(cli, size):
    indices = printed(estimated(cli, qmc.Sobol(6, rng=0).random(size)))
    assert (indices["low"] <= [0.2, 0.8, 0, 0, 0, 0]).all()
    assert (indices["high"] >= [0.2, 0.8, 0, 0, 0, 0]).all()


def test_structures_that_show_only_in_their_order():
    assert structure_of(np.floor(saltelli(4) * 3))
    assert structure_of(fast_sampler.sample(problem(3), 501, seed=1))


def test_binning_cannot_be_forced_on_them(cli):
    rng, forced = np.random.default_rng(0), ("--estimator", "given-data")
    estimated(cli, STRUCTURED["morris"](rng), None, *forced, code=2)
    x = np.vstack(arrays(rng, fresh=True)[0])
    assert "Use --estimator auto" in estimated(cli, x, None, *forced, code=2).stderr
    assert "binning" in estimated(cli, np.vstack(pair(rng)), None, *forced).stderr


def by_rows(x):
    return x[np.lexsort(x.T)]


INDEPENDENT = {
    "continuous": lambda u: u,
    "one decimal": lambda u: u.round(1),
    "two decimals": lambda u: u.round(2),
    "two significant digits": lambda u: np.vectorize(lambda v: float(f"{v:.2g}"))(10 ** (3 * u)),
    "switches": lambda u: np.floor(2 * u),
    "rare switches": lambda u: np.floor(u + 0.1),
    "four levels": lambda u: np.floor(4 * u),
    "uneven levels": lambda u: np.array([1, 2, 5, 6.5, 20, 100])[(6 * u).astype(int)],
    "mixed": lambda u: np.column_stack([np.floor(3 * u[:, 1:]), u[:, 0]]),
    "a category and its property": lambda u: np.column_stack([u, *[np.floor(3 * u[:, 0])] * 2]),
    "sorted": lambda u: by_rows(np.floor(4 * u)),
    "sorted by the output": lambda u: np.floor(4 * u)[linear(np.floor(4 * u)).argsort()],
}


@pytest.mark.parametrize("name", INDEPENDENT)
def test_independent_rows_are_not_refused(name):
    rng = np.random.default_rng(0)
    for width, size in product((2, 3, 8), (60, 240, 1200)):
        for unit in rng.random((size, width)), qmc.LatinHypercube(width, rng=rng).random(size):
            assert structure_of(INDEPENDENT[name](unit)) is None, (width, size)


@pytest.mark.parametrize("levels", [(4, 4, 4), (2, 2, 2), (6, 6), (30, 30, 2)])
def test_a_full_grid_gives_the_indices_of_its_levels(cli, levels):
    x = np.random.default_rng(0).permutation(grid(*levels))
    result = estimated(cli, x)
    assert "full grid" in result.stderr
    for name in ("estimate", "low", "high"):
        expected = [0.2, 0.8, 0][: len(levels)]
        np.testing.assert_allclose(column(printed(result), name=name), expected, atol=1e-9)


def test_a_grid_with_noise_has_the_interval_of_that_noise(cli):
    rng, x = np.random.default_rng(0), np.tile(grid(4, 4, 4), (10, 1))
    # The variances are 1.25 and 5, and 3.75 of noise.
    draws = linear(x) + rng.normal(0, 3.75**0.5, (2000, len(x)))
    between = np.var([draws[:, x[:, 1] == level].mean(axis=1) for level in range(4)], axis=0)
    sd = np.std(between / draws.var(axis=1))
    indices = printed(estimated(cli, x, draws[0]))
    np.testing.assert_allclose(column(indices), [0.125, 0.5, 0], atol=4 * sd)
    assert indices.eval("high - low")[1] == pytest.approx(2 * 1.96 * sd, rel=0.2)


def test_a_grid_needs_all_its_points(cli):
    x = grid(4, 4, 4)
    y = np.where(np.arange(64) == 9, np.nan, linear(x))
    assert "these runs have none: 10" in estimated(cli, x, y, code=2).stderr


def test_binning_a_study_pairs_no_rows_that_share_other_inputs():
    plan = plan_of({"inputs": cube(10), "total": True}, runs=1536)
    sample = sample_of(plan, plan.start(1536), linear)
    unused = estimate(sample, Options("given-data"), 0).estimate[2:, 0]
    # With 39 bins and about 256 independent rows, an unused input has sd sqrt(2 * 39) / 256.
    assert abs(unused.mean()) < 4 * np.sqrt(2 * 39) / 256 / np.sqrt(8)
