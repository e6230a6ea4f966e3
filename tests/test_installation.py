"""Installed outside the checkout, from a wheel and from a git URL."""

import re
import subprocess
import sys
import venv
from pathlib import Path

import pytest
from helpers import ROOT, needs


def output_of(*command, code=0):
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == code, result.stderr
    return result.stdout + result.stderr


@pytest.mark.slow
def test_a_first_study_from_a_wheel_and_from_git():
    needs("git")
    output_of(sys.executable, "-m", "build", "--wheel", "--outdir", "dist", ROOT)
    venv.create("env", with_pip=True)
    (wheel,) = Path("dist").glob("*.whl")
    output_of("env/bin/pip", "install", "--no-compile", wheel)
    output_of("env/bin/sobolrep", "init", "-o", "first/spec.yaml")
    spec = Path("first/spec.yaml")
    # The README's example, below, goes on until the stop rule is met.
    spec.write_text(re.sub(r"(?m)^stop: .*\n", "", spec.read_text()))
    shown = output_of("env/bin/sobolrep", "analyze", spec, "-o", "study")
    assert "These matter, by their share of the variance: Load" in shown
    assert "report.html" in output_of("env/bin/sobolrep", "report", "study")
    refusal = output_of("env/bin/sobolrep", "calibrate", spec, "-o", "study", code=1)
    assert 'pip install ".[calibrate]"' in refusal

    output_of("env/bin/pip", "uninstall", "--yes", "sobolrep")
    output_of("env/bin/pip", "install", "--no-compile", "--no-deps", f"git+{ROOT.as_uri()}")
    output_of("env/bin/sobolrep", "init", "-o", "second/spec.yaml")
    assert "is valid" in output_of("env/bin/sobolrep", "check", "second/spec.yaml", "--no-run")
    assert list(Path("env").glob("lib/*/site-packages/sobolrep/report/templates/*.css"))


@pytest.mark.slow
def test_the_readmes_example_command():
    shown = output_of(sys.executable, ROOT / "scripts" / "bootstrap.py", "example")
    assert "These matter, by their share of the variance: Load" in shown
