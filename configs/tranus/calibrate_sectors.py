"""Calibrate sectors of a Tranus project in turn (algorithm 6.1 of Gilquin's thesis).

Each sector starts from the L1E file that the one before left. The same command resumes.
"""

import argparse
import csv
import importlib.util
import io
import itertools
import json
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adapt import find_l1e, spec_for, template_of

MEASURES = ("variance", "maximum")
COLUMNS = ("sector", "stage", "parameters", "lambda", *MEASURES, "gain", "notes")
INTERRUPTED = 130
# How sobolrep tells of a signal, or of another process in the same study.
STOPPED = r"^Interrupted|^Another sobolrep"


@dataclass
class Sector:
    number: int
    result: dict[str, Any] | None = None  # what `sobolrep calibrate --format json` printed
    problem: str = "It has not been reached yet."


def save(path: Path, content: bytes) -> None:
    """A kill leaves the old file or the new one, and never a part."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(path.name + ".part")
    unfinished.write_bytes(content)
    unfinished.replace(path)


def record(folder: Path, suffix: str) -> Path:
    """A file about a sector. Beside the spec, it would look like a change of the model."""
    return folder.parent / "steps" / (folder.name + suffix)


def folder_for(sector: int, start: bytes, results: Path) -> Path:
    """Runs hold only for the L1E file that they started from, so each start has its own folder."""
    folder, attempts = results / f"sector-{sector}", itertools.count(2)
    while (folder / "start.L1E").exists() and (folder / "start.L1E").read_bytes() != start:
        print(f"{folder} started from another L1E file, and is left as it is.", file=sys.stderr)
        folder = results / f"sector-{sector}-{next(attempts)}"
    save(folder / "start.L1E", start)
    return folder


def watching(spec: str, sectors: list[int]) -> str:
    """The spec with the measures of these sectors too, since one sector moves the others."""
    copies = ""
    for measure in MEASURES:
        found = re.search(rf"(?m)^  {measure}:(.*\n(?:   .*\n)*)", spec)
        if not found or "{{sector}}" not in found[1]:
            sys.exit(
                f"spec.yaml no longer has an output `{measure}` that uses {{{{sector}}}}. "
                "Start again from `sobolrep init tranus`."
            )
        keys = re.sub(r"(?m)^ +label:.*\n", "", found[1])
        for sector in sectors:
            copies += f"  {measure}_{sector}:" + keys.replace("{{sector}}", str(sector))
    return re.sub(r"(?m)^outputs:.*\n(?:\n*[ #].*\n)*", lambda old: old[0] + copies, spec)


def write_spec(folder: Path, spec: str) -> None:
    """A sector's spec follows the common one, unless the user has edited it."""
    own, as_written = folder / "spec.yaml", record(folder, ".yaml")
    if own.exists() and as_written.exists() and own.read_bytes() != as_written.read_bytes():
        print(f"{own} was edited, so it is used in place of spec.yaml.", file=sys.stderr)
        return
    as_written.unlink(missing_ok=True)
    save(own, spec.encode())
    save(as_written, spec.encode())


def sobolrep_command() -> list[str]:
    if importlib.util.find_spec("sobolrep"):
        return [sys.executable, "-m", "sobolrep"]
    if not shutil.which("sobolrep"):
        sys.exit("sobolrep is not on the PATH. Activate the environment that has it.")
    return ["sobolrep"]


def calibrate(folder: Path, l1e: Path, options: list[str]) -> str:
    """Record the sector's result and its best L1E file, or return why there are none."""
    command = [*sobolrep_command(), "calibrate", str(folder / "spec.yaml"), *options]
    command += ["-o", str(folder / "study"), "--format", "json"]
    messages = []
    with (
        tempfile.TemporaryFile() as output,
        subprocess.Popen(
            command, stdout=output, stderr=subprocess.PIPE, text=True, errors="replace"
        ) as process,
    ):
        assert process.stderr is not None
        try:
            for line in process.stderr:
                print(line, end="", file=sys.stderr)
                messages.append(line)
        except KeyboardInterrupt:
            process.terminate()
            process.communicate()
            raise
        process.wait()
        output.seek(0)
        printed = output.read()
    error = " ".join("".join(messages).rpartition("Error: ")[2].split())
    # A stopped sector has not failed, so the next one must not start without its result.
    if process.returncode < 0 or (process.returncode and re.search(STOPPED, error)):
        raise KeyboardInterrupt
    if process.returncode:
        return error or f"sobolrep ended with code {process.returncode}."
    save(record(folder, ".L1E"), (folder / "study" / "calibration" / "best" / l1e).read_bytes())
    save(record(folder, ".json"), printed)
    return ""


def rows_of(sector: Sector, final: dict[str, float]) -> list[list[str]]:
    """`final` has the outputs of the last sector's best run, which had the final L1E file."""
    number, result = str(sector.number), sector.result
    if result is None:
        return [[number, "not calibrated", "", "", "", "", "", sector.problem]]
    start = result["before"]["outputs"].get("variance")

    def row(stage: str, point: dict[str, Any], notes: str = "") -> list[str]:
        values = ", ".join(f"{name}={point['inputs'][name]:.4g}" for name in result["selected"])
        numbers = [point["constants"].get("lambda"), *map(point["outputs"].get, MEASURES)]
        cells = ["" if value is None else f"{value:.4g}" for value in numbers]
        variance, gain = point["outputs"].get("variance"), ""
        if stage != "start" and start and variance is not None:
            gain = f"{1 - variance / start:.0%}"
        return [number, stage, values, *cells, gain, notes]

    notes = [sector.problem, *result["doubts"]]
    notes += [f"No run kept the limit on {name}." for name in result["broken_limits"]]
    rows = [
        row("start", result["before"]),
        row("calibrated", result["after"], " ".join(filter(None, notes))),
    ]
    if f"variance_{number}" in final:
        outputs = {measure: final.get(f"{measure}_{number}") for measure in MEASURES}
        rows.append(row("final file", result["after"] | {"outputs": outputs}))
    return rows


def table_of(sectors: list[Sector]) -> list[list[str]]:
    results = [sector.result for sector in sectors if sector.result]
    final = results[-1]["after"]["outputs"] if results else {}
    return [list(COLUMNS), *(row for sector in sectors for row in rows_of(sector, final))]


def save_table(path: Path, table: list[list[str]]) -> None:
    text = io.StringIO()
    csv.writer(text).writerows(table)
    save(path, text.getvalue().encode())


def show(table: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    for *cells, _ in table:
        print("  ".join(map(str.ljust, cells, widths)).rstrip())
    for number, *_, notes in table[1:]:
        if notes:
            print(f"\nSector {number}: {notes}")


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("project", type=Path, help="the folder that holds W_TRANUS.CTL")
    parser.add_argument("scenario", help="the base scenario's code, such as 03A")
    parser.add_argument("sectors", type=int, nargs="+", help="those to calibrate, in this order")
    parser.add_argument(
        "-o", "--results", type=Path, default=Path("calibrated"), help="default: calibrated"
    )
    parser.add_argument("-j", "--jobs", type=int, help="runs at a time; default: all cores")
    parser.add_argument(
        "--max-failed", type=float, help="the largest share of failed runs to go on with"
    )
    parser.add_argument("--retry-failed", action="store_true", help="run the failed rows again")
    parser.add_argument(
        "--accept-changes", action="store_true", help="go on although the model has changed"
    )
    arguments = parser.parse_args()
    arguments.project = arguments.project.resolve()
    if len(set(arguments.sectors)) < len(arguments.sectors):
        parser.error("name each sector once")
    if arguments.results.resolve().is_relative_to(arguments.project):
        parser.error(f"{arguments.results} lies in the project; give -o a folder outside it")
    return arguments


def options_of(arguments: argparse.Namespace) -> list[str]:
    """Those that go on to `sobolrep calibrate`."""
    options = []
    if arguments.jobs is not None:
        options += ["--jobs", str(arguments.jobs)]
    if arguments.max_failed is not None:
        options += ["--max-failed", str(arguments.max_failed)]
    if arguments.retry_failed:
        options.append("--retry-failed")
    if arguments.accept_changes:
        options.append("--accept-changes")
    return options


def main() -> None:
    arguments = parse_arguments()
    project, scenario, results = arguments.project, arguments.scenario, arguments.results
    l1e = find_l1e(project, scenario)
    content, sectors = l1e.read_bytes(), [Sector(number) for number in arguments.sectors]
    for sector in sectors:  # refuse a wrong number now, and not after hours
        template_of(content, sector.number)

    calibrated: list[int] = []
    for sector in sectors:
        print(f"Sector {sector.number}", file=sys.stderr)
        template = template_of(content, sector.number)
        spec = watching(spec_for(template, project, scenario), calibrated)
        folder = folder_for(sector.number, content, results)
        save(folder / "L1E.in", template.content)
        write_spec(folder, spec)
        sector.problem = calibrate(folder, l1e.relative_to(project), options_of(arguments))
        if record(folder, ".json").exists():
            if sector.problem:
                sector.problem = f"This is an earlier result, as it now fails: {sector.problem}"
            sector.result = json.loads(record(folder, ".json").read_bytes())
            content = record(folder, ".L1E").read_bytes()
            calibrated.append(sector.number)
        save(results / l1e.name, content)
        save_table(results / "table.csv", table_of(sectors))

    show(table_of(sectors))
    print(f"\nWrote {results / l1e.name} and {results / 'table.csv'}.")
    failed = [str(sector.number) for sector in sectors if sector.problem]
    if failed:
        sys.exit(f"These sectors failed: {', '.join(failed)}.")


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        main()
    except KeyboardInterrupt:
        print("Stopped. The same command resumes.", file=sys.stderr)
        sys.exit(INTERRUPTED)
    except OSError as error:
        sys.exit(f"{error}. Correct that, and the same command resumes.")
