"""Each output has its own fit, on whichever core it is made."""

import multiprocessing
import os
import signal
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import column, cube, start, wait_until
from scipy import special
from surrogate_helpers import counted_fits, use_only

import sobolrep
from sobolrep.estimators import workers
from sobolrep.surrogates.ensemble import Ensemble
from sobolrep.surrogates.key_steps import KeySteps
from sobolrep.workflows.sensitivity import targets

pytestmark = pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")
TIMES = np.linspace(0, 1, 12)


def outputs(x):
    singles = {f"y{k}": np.sin(k * x.x1 + x.x2) / (1 + x.x3) for k in range(1, 11)}
    steps = {f"c[{k + 1}]": np.exp(-t * x.x1) * x.x2 for k, t in enumerate(TIMES)}
    return pd.DataFrame({"v": np.maximum(x.x1, x.x2 * x.x3), **singles, **steps})


def rows_of(output, names, spec=None, **options):
    spec = {"inputs": cube(3)} | (spec or {})
    table = sobolrep.analyze(
        spec, lambda x: outputs(x)[names], runs=60, seed=0, resamples=50, **options
    ).indices
    return table[table["output"].str.startswith(output)].reset_index(drop=True)


@pytest.mark.parametrize("spec", [{}, {"order": 2}, {"model": {"replicates": 1}, "total": True}])
def test_other_outputs_change_no_digit_of_an_outputs_answer(monkeypatch, spec):
    use_only(monkeypatch, "sparse expansion" if not spec else "additive fit")
    others = ["y3", *(f"c[{k + 1}]" for k in range(12))]
    if spec:
        others += ["y1", "y2", *(f"y{k}" for k in range(4, 11))]
    alone = rows_of("v", ["v"], spec, kinds="total")
    for names in ([*others, "v"], ["v", "y3"]):
        pd.testing.assert_frame_equal(
            rows_of("v", names, spec, kinds="total"), alone, rtol=0, atol=0
        )


@pytest.mark.slow
def test_the_numbers_do_not_depend_on_the_cores(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    monkeypatch.setattr(workers, "_WORTH_WORKERS", 0)
    fits, names = counted_fits(monkeypatch), ["v", "y1", "y7"]
    on_two = rows_of("", names, jobs=-1, kinds="total")
    assert not fits or os.cpu_count() == 1  # this process made none
    pd.testing.assert_frame_equal(rows_of("", names, jobs=1, kinds="total"), on_two, rtol=0, atol=0)
    assert len(fits) >= 3


@pytest.mark.slow
def test_the_jobs_of_a_worker_that_is_killed_are_done_here(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    here = os.getpid()

    def fatal_elsewhere():
        return "here" if os.getpid() == here else os.kill(os.getpid(), signal.SIGKILL)

    jobs = [lambda: 1, fatal_elsewhere, lambda: 3]
    assert list(workers.side_by_side(jobs, 100, 2)) == [1, "here", 3]


def test_outputs_beyond_the_limit_share_fits_and_are_told_so(monkeypatch, cli, runs):
    """Each is a + k b, so two fits serve all that share."""
    monkeypatch.setattr(targets, "MOST_SINGLE", 2)
    fits, slopes = counted_fits(monkeypatch), np.arange(1, 21)
    pd.DataFrame({f"y{k}": runs["a"] + k * runs["b"] for k in slopes}).to_csv("many.csv")
    shown = cli("estimate", "study", "--outputs", "many.csv", "--format", "csv")
    assert "The other 18 share some" in shown.stderr
    assert len(fits) == 4
    table = pd.read_csv("study/indices.csv").query("factor == 'a' and output != '(all)'")
    np.testing.assert_allclose(column(table), 1 / (1 + slopes**2), atol=1e-6)


def key_steps_of(values, noise):
    """Each step's own fit errs by this much noise."""
    rng = np.random.default_rng(0)
    values = (values - values.mean(axis=0)) / values.std(axis=0)
    steps = KeySteps(values)
    while wanted := steps.next_steps():
        held_out = values[:, wanted] + noise * rng.normal(size=(len(values), len(wanted)))
        steps.add(wanted, [Ensemble((), g, g, noise**2, 0) for g in held_out.T])
    held_out = np.column_stack([ensemble.held_out for ensemble in steps.ensembles])
    return len(steps.chosen), np.sqrt(np.mean((values - held_out @ steps.loadings()) ** 2, axis=0))


def test_a_front_gets_as_many_fits_as_keep_its_steps_near_their_own_fits_error():
    arrival, times = np.random.default_rng(1).random((400, 1)), np.linspace(0.1, 0.9, 200)
    counts = []
    for width, noise in ((0.1, 0.03), (0.02, 0.03), (0.02, 0.2)):
        count, errors = key_steps_of(special.expit((times - arrival) / width), noise)
        assert np.median(errors) < 1.5 * noise
        counts.append(count)
    smooth, sharp, noisy = counts
    assert smooth < sharp > noisy


@pytest.mark.skipif(os.name == "nt", reason="it forks")
def test_a_process_of_the_users_own_pool_starts_no_workers(monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")

    def in_a_daemon():
        assert list(workers.side_by_side([os.getpid, os.getpid], 100, 2)) == [os.getpid()] * 2

    process = multiprocessing.get_context("fork").Process(target=in_a_daemon, daemon=True)
    process.start()
    process.join(60)
    assert process.exitcode == 0


@pytest.mark.slow
@pytest.mark.skipif(os.name == "nt", reason="it signals a process group")
def test_ctrl_c_during_fitting_ends_the_workers_without_a_traceback(cli, runs, monkeypatch):
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "2")
    rough = {f"y{k}": np.sin(k * 9 * runs["a"] * runs["b"]) for k in range(1, 21)}
    pd.DataFrame(rough).to_csv("many.csv")
    job = start(
        "estimate",
        "study",
        "--outputs",
        "many.csv",
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    wait_until(lambda: list(Path("study").glob("fits/*.gz")))
    os.killpg(job.pid, signal.SIGINT)
    said = job.communicate(timeout=20)[1]  # a worker that lived on would hold the pipe open
    assert said.splitlines()[-1].startswith("Error: Interrupted.")
    assert "Traceback" not in said
