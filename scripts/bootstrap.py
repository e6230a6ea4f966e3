"""Set up .venv in the checkout, then analyse an example or run the tests. Needs only Python."""

import argparse
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
ENVIRONMENT = ROOT / ".venv"
PYTHON = str(ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python"))


def python(*arguments: str, folder: Path | str = ROOT) -> None:
    if code := subprocess.call([PYTHON, *arguments], cwd=folder):
        sys.exit(code)


def install(extras: str) -> None:
    """Does nothing if these extras were installed from this pyproject.toml already."""
    project = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + extras.encode()).hexdigest()
    stamp = ENVIRONMENT / f"installed-{project[:12]}"
    if not stamp.exists():
        print(f"Installing sobolrep into {ENVIRONMENT}", file=sys.stderr, flush=True)
        venv.create(ENVIRONMENT, with_pip=True, symlinks=os.name != "nt")
        python(
            "-m",
            "pip",
            "install",
            "--quiet",
            "--disable-pip-version-check",
            "--editable",
            f".{extras}",
        )
        stamp.touch()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, epilog="Further arguments go to pytest.")
    parser.add_argument("job", choices=["example", "test"])
    arguments, rest = parser.parse_known_args()
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before pip can check
        sys.exit("sobolrep needs Python 3.11 or later.")
    if arguments.job == "test":
        install("[test]")
        python("-m", "pytest", "--numprocesses=auto", "--quiet", *rest)
    else:
        install("")
        python("-m", "sobolrep", "analyze", "configs/starter/spec.yaml", "-o", "study")


if __name__ == "__main__":
    main()
