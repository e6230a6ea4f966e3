"""Set up .venv in the checkout, then analyze an example or run the tests. Needs only Python."""

import argparse
import hashlib
import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


def python(environment: Path, *arguments: str) -> None:
    program = environment / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if code := subprocess.call([str(program), *arguments], cwd=ROOT):
        sys.exit(code)


def install(environment: Path, extras: str, *, lowest: bool, uv: str | None) -> None:
    """Does nothing if these extras were installed from this pyproject.toml already."""
    project = (ROOT / "pyproject.toml").read_text(encoding="utf-8")
    digest = hashlib.sha256((project + extras).encode()).hexdigest()
    stamp = environment / f"installed-{digest[:12]}"
    if not stamp.exists():
        print(f"Installing sobolrep into {environment}", file=sys.stderr, flush=True)
        venv.create(environment, with_pip=True, symlinks=os.name != "nt")
        # Python compiles the few modules that are used, which is quicker than pip compiling all.
        options = ["--quiet", "--disable-pip-version-check", "--no-compile", "-e", f".{extras}"]
        pins = floors(project) if lowest else []
        quickly = [str(uv), "pip", "install", "--quiet", "--python", str(environment)]
        if not uv or subprocess.call([*quickly, "-e", f".{extras}", *pins], cwd=ROOT):
            python(environment, "-m", "pip", "install", *options, *pins)
        stamp.touch()


def floors(project: str) -> list[str]:
    """Each `name>=version` of the package and its extras, as `name==version`."""
    import tomllib

    tables = tomllib.loads(project)["project"]
    groups = [tables["dependencies"], *tables["optional-dependencies"].values()]
    return [line.replace(">=", "==") for group in groups for line in group if ">=" in line]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, epilog="Further arguments go to pytest.", allow_abbrev=False
    )
    parser.add_argument("job", choices=["example", "test", "install"])
    parser.add_argument(
        "--lowest", action="store_true", help="use the lowest versions allowed, in .venv-lowest"
    )
    parser.add_argument("--uv", metavar="PROGRAM", help="try this uv first, as it installs faster")
    arguments, rest = parser.parse_known_args()
    if sys.version_info < (3, 11):  # noqa: UP036 - this runs before pip can check
        sys.exit("sobolrep needs Python 3.11 or later.")
    environment = ROOT / (".venv-lowest" if arguments.lowest else ".venv")
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or each process would compile its packages
    extras = "" if arguments.job == "example" else "[test]"
    install(environment, extras, lowest=arguments.lowest, uv=arguments.uv)
    if arguments.job == "test":
        os.environ.setdefault("OMP_NUM_THREADS", "1")  # each core has a worker already
        python(environment, "-m", "pytest", "--numprocesses=auto", "--quiet", *rest)
    elif arguments.job == "example":
        python(environment, "-m", "sobolrep", "analyze", "configs/starter/spec.yaml", "-o", "study")


if __name__ == "__main__":
    main()
