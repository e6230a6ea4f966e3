"""Write each item's image and CSV, and the index page that sets ours beside the published."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import jinja2
import pandas as pd

from reproduction.checks import Check, Kind
from reproduction.items import Item, Result

_TEMPLATE = Path(__file__).with_name("page.html")


def state(checks: list[Check]) -> str:
    """The worst verdict."""
    verdicts = {check.verdict for check in checks}
    worst_first = ("FAILS", "differs", "stand-in", "agrees")
    return next(verdict for verdict in worst_first if verdict in verdicts)


def tally(checks: list[Check]) -> str:
    kinds = Counter(check.kind for check in checks)
    return (
        f"numbers compared: {kinds[Kind.NUMBER]}, claims compared: {kinds[Kind.CLAIM]}, "
        f"claims on the stand-in model: {kinds[Kind.STAND_IN]}, "
        f"known differences: {kinds[Kind.DIFFERENCE]}, "
        f"failures: {sum(not c.holds for c in checks)}"
    )


def save(item: Item, result: Result, folder: Path) -> None:
    result.data.to_csv(folder / f"{item.name}.csv", index=False)
    if result.figure:
        result.figure.suptitle(item.title, size=10, wrap=True)
        result.figure.savefig(folder / f"{item.name}.png", dpi=100)


def write_index(results: list[tuple[Item, Result]], folder: Path, *, quick: bool) -> Path:
    checks = [(item, check) for item, result in results for check in result.checks]
    rows = [{"item": item.name, "verdict": c.verdict, **asdict(c)} for item, c in checks]
    table = pd.json_normalize(rows).drop(columns="measured", errors="ignore")
    table.to_csv(folder / "checks.csv", index=False)
    page = jinja2.Template(_TEMPLATE.read_text("utf-8"), autoescape=True).render(
        results=results,
        total=tally([check for _, check in checks]),
        failures=[(item, check) for item, check in checks if check.verdict == "FAILS"],
        differences=[(item, check) for item, check in checks if check.verdict == "differs"],
        state=state,
        tally=tally,
        quick=quick,
    )
    (folder / "index.html").write_text(page, encoding="utf-8")
    return folder / "index.html"
