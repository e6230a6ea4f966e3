"""Other tools' rows: what they are, and that their pairs give each tool's own result."""

import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from analytic.functions import bratley
from helpers import assert_within, column, needs, printed, standard_errors
from SALib.analyze import sobol as salib_analysis
from SALib.sample import saltelli, sobol
from scipy import stats

import sobolrep
from sobolrep.designs.recognition import recognise

pytestmark = pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")

MODEL = bratley(4)
PROBLEM = {"num_vars": 4, "names": list("abcd"), "bounds": [[0, 1]] * 4}


def assert_agrees(indices, first, total, digits=9):
    np.testing.assert_allclose(column(indices), first, atol=10**-digits)
    np.testing.assert_allclose(column(indices, "total"), total, atol=10**-digits)


@pytest.mark.parametrize("second", [False, True])
@pytest.mark.parametrize("groups", [None, list("ppqr"), list("ppqq")])
@pytest.mark.parametrize("scrambled", [True, False])
def test_salib(second, groups, scrambled):
    problem = PROBLEM | {"groups": groups}
    with warnings.catch_warnings(action="ignore"):
        sample = (lambda *a, **k: sobol.sample(*a, **k, seed=1)) if scrambled else saltelli.sample
        x = sample(problem, 64, calc_second_order=second)
        own = salib_analysis.analyze(problem, MODEL(x), calc_second_order=second, num_resamples=2)
    result = sobolrep.estimate(x, MODEL(x), resamples=20)
    assert "SALib's row order" in result.layout
    assert_agrees(result.indices, own["S1"], own["ST"])
    assert len(column(result.indices, "interaction")) >= second


def test_scipy():
    seen = []
    own = stats.sobol_indices(
        func=lambda x: seen.append(x.copy()) or MODEL(x.T), n=64, dists=[stats.uniform()] * 4, rng=1
    )
    x = np.hstack(seen)  # with a run in each column, as SciPy has them
    result = sobolrep.estimate(x, MODEL(x.T))
    assert "SciPy's row order" in result.layout
    # SciPy centres the outputs on A and B, and we on all rows.
    assert_agrees(result.indices, own.first_order, own.total_order, digits=3)


@pytest.mark.slow
@pytest.mark.parametrize("second", [False, True])
def test_openturns(second):
    import openturns as ot

    law = ot.JointDistribution([ot.Uniform(0, 1)] * 4)
    x = ot.SobolIndicesExperiment(law, 2000, second).generate()
    y = MODEL(np.array(x))
    own = ot.JansenSensitivityAlgorithm(x, ot.Sample(y[:, None]), 2000)
    indices = sobolrep.estimate(np.array(x), y).indices
    # It divides by the variance of A alone.
    scale = y[:4000].var() / y[:2000].var(ddof=1) * 2000 / 1999.5
    np.testing.assert_allclose(
        scale * column(indices, "total"), own.getTotalOrderIndices(), rtol=1e-3
    )


@pytest.mark.slow
def test_dakota(cli):
    needs("dakota")
    Path("driver").write_text(
        "#!/bin/sh\nawk '{v[NR] = $1} END {print v[2] + 3 * v[3] * v[4]}' $1 > $2\n"
    )
    Path("driver").chmod(0o755)
    Path("study.in").write_text(
        "environment tabular_data tabular_data_file 'dakota.dat'\n"
        "method sampling samples 40 seed 1 variance_based_decomp\n"
        "variables uniform_uncertain 3 lower_bounds 0 0 0 upper_bounds 1 1 1\n"
        "interface fork analysis_drivers './driver'\n"
        "responses response_functions 1 no_gradients no_hessians\n"
    )
    log = subprocess.run(
        ["dakota", "-i", "study.in"], capture_output=True, text=True, check=True
    ).stdout
    first, total = np.loadtxt(log.split("Sobol' indices:\n")[1].splitlines()[1:4], usecols=[0, 1]).T
    assert_agrees(printed(cli("estimate", "dakota.dat", "--format", "csv")), first, total, digits=6)


def mixed(a, b, *subsets):
    return [np.where(np.isin(range(4), subset), b, a) for subset in subsets]


def arrays(rng, q=23, values=None):
    i, k = np.divmod(np.arange(q * q), q)
    values = (np.arange(q)[:, None] + rng.random((q, 4))) / q if values is None else values
    codes = np.column_stack([i, k, i + k, i + 2 * k]) % q
    return [np.take_along_axis(rng.permuted(values, axis=0), codes, axis=0) for _ in "AB"]


def hypercubes(rng, size):
    return [first := rng.random((size, 4)), rng.permuted(first, axis=0)]


def arrays_with_totals(rng, a, b):
    first, second = arrays(rng)
    return [first, second, *mixed(second, rng.random(second.shape), *range(4))]


PAIRS = [(i, k) for i in range(4) for k in range(i + 1, 4)]
# As R's sensitivity 1.31 lays them out, with the words of each title and its kinds of index.
FROM_R = {
    "soboljansen": (lambda rng, a, b: [a, b, *mixed(a, b, *range(4))], "Saltelli's", "first total"),
    "sobol": (lambda rng, a, b: [a, *mixed(b, a, *range(4), *PAIRS)], "Sobol's", "first closed"),
    "sobolEff": (lambda rng, a, b: [a, *mixed(a, b, *range(4))], "radial", "total"),
    "sobolrep": (arrays_with_totals, "rows for totals", "first closed total"),
    "sobolrec, asked": (
        lambda rng, a, b: [h for n in (2, 2, 25, 500) for h in hypercubes(rng, n)],
        "order 1",
        "first",
    ),
    "sobolrec 2": (
        lambda rng, a, b: np.hstack([arrays(rng) for _ in range(3)]),
        "3 blocks",
        "first closed",
    ),
    "sobolrec 2, asked": (
        lambda rng, a, b: np.vstack([arrays(rng) for _ in range(3)]),
        "3 blocks",
        "first closed",
    ),
    "shuffled": (
        lambda rng, a, b: [rng.permutation(np.vstack([a, b, *mixed(a, b, *range(4))]))[9:]],
        "529 independent families",
        "first",
    ),
}


@pytest.mark.parametrize("name", FROM_R)
def test_layouts_of_r(name):
    rng, (build, words, kinds) = np.random.default_rng(0), FROM_R[name]
    x = np.vstack(list(build(rng, *rng.random((2, 529, 4)))))
    result = sobolrep.estimate(x, MODEL(x), resamples=20)
    assert words in result.layout
    # A total errs as the closed index of the other inputs does, at most. Few levels add q^-1.5.
    frozen = {
        "first": range(4),
        "closed": PAIRS,
        "total": [[k for k in range(4) if k != i] for i in range(4)],
    }
    for kind in kinds.split():
        errors = np.hypot(standard_errors(MODEL, 4, frozen[kind], 529, pooled=False), 23**-1.5)
        assert_within(column(result.indices, kind), getattr(MODEL.exact, kind), errors)


def test_every_row_of_a_layout_is_the_users_row():
    rng = np.random.default_rng(0)
    for build, _, _ in FROM_R.values():
        x = np.vstack(list(build(rng, *rng.random((2, 529, 4)))))
        layout = recognise(x)
        np.testing.assert_array_equal(
            layout.design.gather(layout.design.values, np.arange(4)), x[layout.order]
        )
        assert sorted(layout.order) == list(range(len(x)))


def test_saltelli_on_a_few_levels():
    x = np.floor(3 * sobol.sample(PROBLEM, 256, calc_second_order=False, seed=1))
    own = salib_analysis.analyze(PROBLEM, MODEL(x), calc_second_order=False, num_resamples=2)
    assert_agrees(sobolrep.estimate(x, MODEL(x)).indices, own["S1"], own["ST"])
