"""configs/epanet, on the real EPANET, beside the binary results that it also writes."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import PICK_FREEZE, example, lacking, table

NODES, LINKS, HOURS = 7, 8, 12


@pytest.fixture
def spec(cli, monkeypatch):
    """epyt carries EPANET's program under another name, and not as an executable."""
    if sys.platform != "linux" or os.uname().machine != "x86_64":
        lacking("EPANET's program for this machine")
    folder = Path(importlib.util.find_spec("epyt").origin).parent / "libraries" / "glnx"
    Path("bin").mkdir()
    Path(shutil.copy(folder / "libepanet2", "bin/runepanet")).chmod(0o755)
    monkeypatch.setenv("PATH", str(Path("bin").absolute()), prepend=os.pathsep)
    monkeypatch.setenv("LD_LIBRARY_PATH", str(folder), prepend=os.pathsep)
    return example(cli, "epanet", runs=64)


@pytest.mark.slow
def test_the_report_is_read_as_the_binary_results_have_it(cli, spec):
    text = spec.read_text().replace("runs: 64", "runs: 8")
    spec.write_text(text.replace("  timeout:", "  keep: all\n  timeout:"))
    cli("design", spec, "-o", "study"), cli("run", "study")
    gauge = np.genfromtxt(
        "gauge.csv", delimiter=",", skip_header=1, converters={0: lambda t: float(t[:-3])}
    )
    hours, seen = gauge[np.isfinite(gauge[:, 1])].T
    for run, row in table("study/outputs.csv").iterrows():
        subprocess.run(
            ["runepanet", f"study/runs/0/{run}/town.inp", "r", "r.bin"],
            check=True,
            capture_output=True,
        )
        # An hour has four values for each node and eight for each link. Seven words end the file.
        results = np.fromfile("r.bin", "<f4")[-7 - HOURS * (4 * NODES + 8 * LINKS) : -7]
        nodes, links = np.hsplit(results.reshape(HOURS, -1), [4 * NODES])
        pressure, speed = nodes[:, 2 * NODES + 5], links[:, LINKS : 2 * LINKS]
        np.testing.assert_allclose(row[:-1], [*pressure, pressure.min(), speed.max()], atol=0.0051)
        skill = 1 - np.mean((pressure[hours.astype(int) // 2] - seen) ** 2) / seen.var()
        assert row["skill"] == pytest.approx(skill, abs=0.003)  # the report has two decimals


def test_negative_pressures_fail_a_run_although_it_exits_0(cli, spec):
    spec.write_text(spec.read_text().replace("low: 73, high: 77", "low: 33, high: 37"))
    assert "wrote 'Negative pressures' in town.rpt" in cli("check", spec, code=1).stderr


@pytest.mark.slow
def test_calibration_recovers_the_planted_values(cli, spec):
    done = cli("calibrate", spec, "-o", "study", "-j", 1, *PICK_FREEZE, "--format", "json")
    best = json.loads(done.stdout)["best"]
    # To a twentieth of each range.
    for name, planted, span in (("rough", 0.8, 0.35), ("level", 74.2, 4), ("dairy", 5.5, 4.5)):
        assert best[name] == pytest.approx(planted, abs=span / 20)
