"""Ask a batch system how this user's jobs are doing."""

import getpass
import re
import subprocess
from typing import NamedTuple

_ENDED = {
    "slurm": "BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED"
    "|TIMEOUT",
    "pbs": "C|F|X",
    "sge": "E.*",  # a job in error stays in the queue for ever
}


class JobState(NamedTuple):
    words: str
    ended: bool


def states(kind: str) -> dict[str, JobState] | None:
    """By job number. None if the system gives no answer."""
    slurm = ["squeue", "--noheader", "--all", "--states=all", "--format=%A %T %r"]
    try:
        line = [*(slurm if kind == "slurm" else ["qstat"]), "-u", getpass.getuser()]
        text = subprocess.check_output(
            line, text=True, errors="replace", stderr=subprocess.DEVNULL, timeout=30
        )
    except (OSError, KeyError, subprocess.SubprocessError):
        return None
    found = {}
    for fields in map(str.split, text.splitlines()):
        if len(fields) >= (5 if kind == "sge" else 3) and (number := re.match(r"\d+", fields[0])):
            state = fields[{"slurm": 1, "pbs": -2, "sge": 4}[kind]]
            reason = " ".join(fields[2:]) if kind == "slurm" else "None"
            words = state if reason == "None" else f"{state}, {reason}"
            found[number[0]] = JobState(words, bool(re.fullmatch(_ENDED[kind], state)))
    return found
