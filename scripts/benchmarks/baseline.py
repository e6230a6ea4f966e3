"""An earlier commit's answer to the same runs, from a process of its own."""

import atexit
import io
import os
import pickle
import subprocess
import sys
import tarfile
import tempfile
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from sobolrep.arrays import Floats

COMMIT = "e607ad1"  # the latest release
_ROOT = Path(__file__).parents[2]
# It asks for the outputs of each block, so that the model need not be sent to it.
_SERVER = """
import pickle, sys, warnings, sobolrep
from sobolrep import api
warnings.simplefilter("ignore")
def ask(message):
    pickle.dump(message, sys.stdout.buffer)
    sys.stdout.flush()
    return pickle.load(sys.stdin.buffer)
analyses, result_of = [], api._result
api._result = lambda analysis: analyses.append(analysis) or result_of(analysis)
job = pickle.load(sys.stdin.buffer)
while job:
    result = sobolrep.analyze(job[0], ask, **job[1])
    statistics = analyses.pop().statistics(job[0].get("outputs", ()))
    job = ask((result.indices, result.runs, {name: rows[0] for name, rows in statistics.items()}))
"""


class Answer(NamedTuple):
    table: pd.DataFrame
    runs: int
    means: dict[str, Floats]  # with their intervals, of the outputs that the spec names


@cache
def unpacked() -> str:
    """A folder that holds the release's package, until this process ends."""
    folder = tempfile.TemporaryDirectory()
    atexit.register(folder.cleanup)
    archive = subprocess.check_output(["git", "archive", COMMIT, "sobolrep"], cwd=_ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder.name, filter="data")
    return folder.name


@cache
def _server(pid: int) -> subprocess.Popen[bytes]:
    """One for each worker process. It ends when that does."""
    pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    command = [sys.executable, "-c", _SERVER]
    return subprocess.Popen(command, cwd=unpacked(), stderr=subprocess.DEVNULL, **pipes)


def analyze(spec: dict[str, Any], model: Any, **options: Any) -> Answer:
    server, message = _server(os.getpid()), (spec, options)
    assert server.stdin
    assert server.stdout
    while True:
        pickle.dump(message, server.stdin)
        server.stdin.flush()
        answer = pickle.load(server.stdout)
        if isinstance(answer, tuple):
            return Answer(*answer)
        message = model(answer)
