"""configs/tranus, on stand-ins that have the real programs' traps."""

import csv
import importlib
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from helpers import CONFIGS, FIXTURES, PICK_FREEZE, table


@pytest.fixture
def adapted(cli, monkeypatch):
    scenario = shutil.copytree(FIXTURES / "tranus" / "project", Path("my town")) / "20A"
    (scenario / "DEM20A.C1S").write_bytes(bytes(range(256)))
    (scenario / "DEM20A.L1S").write_text("9 9")
    Path("my town/report.csv").write_text(
        "Scen, Sector, Zone, Price, Adjust\n20A, 3 Homes, 1 Old, 1, 77\n"
    )
    Path("bin").mkdir()
    for name in ("lcal", "imploc"):
        Path("bin", name).write_text(
            f"#!{sys.executable} -SE\n" + (FIXTURES / "tranus" / "stand_in.py").read_text()
        )
        Path("bin", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{Path('bin').absolute()}{os.pathsep}{os.environ['PATH']}")
    cli("init", "tranus")
    subprocess.run([sys.executable, "adapt.py", "my town", "20A", "3"], check=True)


def project_files():
    return {path: path.read_bytes() for path in Path("my town").rglob("*") if path.is_file()}


def test_the_shipped_files_are_what_adapt_writes(adapted):
    assert Path("L1E.in").read_bytes() == (CONFIGS / "tranus" / "L1E.in").read_bytes()
    shipped = (CONFIGS / "tranus" / "spec.yaml").read_text()
    assert (
        Path("spec.yaml").read_text().replace(Path("my town").resolve().as_posix(), "project")
        == shipped
    )


def test_a_sector_that_chooses_no_location_is_refused(adapted):
    result = subprocess.run(
        [sys.executable, "adapt.py", "my town", "20A", "1"], capture_output=True, text=True
    )
    assert (result.returncode, "generates flow" in result.stderr) == (1, True)


@pytest.mark.slow
def test_every_trap(cli, adapted):
    project = project_files()
    Path("spec.yaml").write_text(
        Path("spec.yaml")
        .read_text()
        .replace("order: 2", "order: 1")
        .replace("runs: 1000", "runs: 200")
    )
    cli("analyze", "spec.yaml", "-o", "study", "-j", 4, *PICK_FREEZE)
    design, outputs = table("study/design.csv"), table("study/outputs.csv")
    failing = (design["b4"] > 0.98) | (design["b1"] > 0.99)
    assert outputs["variance"].isna().equals(failing)
    adjust = np.array([1e4 * design["beta"], 30 * design["b2"], np.full(200, 5)]).T[~failing]
    np.testing.assert_allclose(
        outputs[["variance", "maximum"]][~failing],
        np.column_stack([adjust.var(axis=1, ddof=1), adjust.max(axis=1)]),
        rtol=1e-5,
    )
    status = cli("status", "study").stdout
    assert "4 runs: printed 'WARNING L07'" in status
    assert "2 runs: exit code 1" in status  # imploc found no old results to report
    assert "Failures go with b4 >= 0.98" in status
    assert project_files() == project


def thesis_lambda(prices, adjust_at_lambda_1):
    phi = np.array(prices) * (1 + np.array(adjust_at_lambda_1) / 100)
    return phi.var(ddof=1) / np.cov(phi, prices)[0, 1]


def table_rows():
    with Path("calibrated/table.csv").open(newline="") as file:
        return {(row["sector"], row["stage"]): row for row in csv.DictReader(file)}


@pytest.mark.slow
def test_two_sectors_end_in_one_file_and_one_table(adapted):
    l1e, homes_line = Path("my town/20A/W_DEM20A.L1E"), b"0.002          0          "
    l1e.write_bytes(l1e.read_bytes().replace(homes_line + b"1", homes_line + b"0.5"))
    project = project_files()
    spec = Path("spec.yaml").read_text().replace("runs: 1000, ", "")
    spec = spec.replace("max_runs: 200", "max_runs: 10\n  max_rounds: 2\n  select: [beta]")
    Path("spec.yaml").write_text(spec)
    command = [sys.executable, "calibrate_sectors.py", "my town", "20A", "2", "3", "-j", "1"]
    subprocess.run(command, check=True)
    shops, homes = (
        json.loads(Path(f"calibrated/steps/sector-{n}.json").read_text()) for n in (2, 3)
    )
    rows = table_rows()

    # Sector 2's lambda comes out negative, and its first round stands.
    beta2 = shops["best"]["beta"]
    negative = thesis_lambda([12, 11, 10, 9], [-20, 2, 1e4 * beta2, 50])
    assert [one["lambda"] for one in shops["rounds"]] == pytest.approx([1, negative], rel=1e-5)
    assert "disutility less than zero" in rows["2", "calibrated"]["notes"]
    start, best = np.var([20, 2, 40, 50], ddof=1), np.var([20, 2, 1e4 * beta2, 50], ddof=1)
    assert best < start
    assert rows["2", "calibrated"]["gain"] == f"{1 - best / start:.0%}"

    # phi does not depend on lambda, so the formula must use the lambda that each run had.
    beta3, lambda3 = homes["best"]["beta"], homes["after"]["constants"]["lambda"]
    assert lambda3 > 1
    assert homes["after"]["outputs"]["best_lambda"] == pytest.approx(
        thesis_lambda([10, 20, 30], [1e4 * beta3, -7.5, 5]), rel=1e-5
    )

    lines = Path("calibrated/W_DEM20A.L1E").read_text().splitlines()
    written = [float(line.split()[column]) for line in lines[12:14] for column in (2, 4)]
    assert written == pytest.approx([beta2, 1, beta3, lambda3], rel=1e-6)
    assert float(rows["2", "final file"]["variance"]) == pytest.approx(
        np.var([20, 1e3 * beta3, 1e4 * beta2, 50], ddof=1), rel=1e-3
    )
    assert project_files() == project


# In place of `sobolrep calibrate`: it ends as a file says, or sets every placeholder to 0.5.
SCRIPTED = """
import json, pathlib, re, sys
folder = pathlib.Path(sys.argv[2]).parent
ending = pathlib.Path(f"{folder.name}.error")
if ending.exists():
    sys.exit("Error: " + ending.read_text())
best = folder / "study/calibration/best/20A/W_DEM20A.L1E"
best.parent.mkdir(parents=True, exist_ok=True)
best.write_bytes(re.sub(rb"{{.*?}}", b"0.5", (folder / "L1E.in").read_bytes()))
point = {"inputs": {}, "constants": {}, "outputs": {}}
print(json.dumps(dict(selected=[], before=point, after=point, doubts=[], broken_limits=[])))
"""


@pytest.fixture
def loop(adapted, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    script = importlib.import_module("calibrate_sectors")
    monkeypatch.setattr(script, "sobolrep_command", lambda: [sys.executable, "-Sc", SCRIPTED])

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["calibrate_sectors.py", "my town", "20A", *arguments])
        script.main()

    yield run
    del sys.modules["calibrate_sectors"], sys.modules["adapt"]


def betas():
    lines = Path("calibrated/W_DEM20A.L1E").read_text().splitlines()
    return [line.split()[2] for line in lines[12:14]]


def test_a_sector_that_fails_costs_no_other_its_result(loop):
    Path("sector-2.error").write_text("No luck.")
    with pytest.raises(SystemExit, match="failed: 2"):
        loop("2", "3")
    assert betas() == ["0.004", "0.5"]
    assert table_rows()["2", "not calibrated"]["notes"] == "No luck."

    # Once sector 2 works, sector 3 has another start, for which its earlier runs do not hold.
    Path("sector-2.error").unlink()
    loop("2", "3")
    assert betas() == ["0.5", "0.5"]
    assert len(list(Path("calibrated").glob("sector-3*/study"))) == 2

    Path("sector-2.error").write_text("No luck.")
    with pytest.raises(SystemExit, match="failed: 2"):
        loop("2", "3")
    assert betas() == ["0.5", "0.5"]
    assert "earlier result" in table_rows()["2", "calibrated"]["notes"]


def test_a_stopped_sector_is_not_passed_over_and_an_edited_spec_is_kept(loop):
    Path("sector-2.error").write_text("Interrupted. Finished runs are safe.")
    with pytest.raises(KeyboardInterrupt):
        loop("2", "3")
    assert not Path("calibrated/sector-3").exists()
    Path("sector-2.error").unlink()
    Path("calibrated/sector-2/spec.yaml").write_text("mine")
    loop("2", "3")
    assert betas() == ["0.5", "0.5"]
    assert Path("calibrated/sector-2/spec.yaml").read_text() == "mine"


def test_wrong_arguments_are_refused_before_any_run(loop):
    for arguments in (["2", "1"], ["2", "2"], ["2", "-o", "my town/out"]):
        with pytest.raises(SystemExit):
            loop(*arguments)
    assert not list(Path().rglob("sector-2"))
