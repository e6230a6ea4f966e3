"""Write each item's image and CSV, and the index page that sets ours beside the published."""

from collections import Counter
from dataclasses import asdict
from pathlib import Path

import jinja2
import pandas as pd

from reproduction.items import Check, Item, Result

_PAGE = """<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><title>sobolrep: the papers reproduced</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; max-width: 62rem; margin: 2rem auto;
  padding: 0 1rem; }
img { max-width: 100%; } table { border-collapse: collapse; font-size: .85rem; }
td, th { border-bottom: 1px solid #ddd; padding: .15rem .8rem .15rem 0; text-align: left; }
.differs { background: #fff3d6; } .FAILS { background: #fbd9d5; }
</style>
<h1>The papers reproduced{{ " (quick run)" if quick }}</h1>
<p>{{ tally(all_checks) }}.
Tables are checked by their numbers, and figures by what the text claims of them.</p>
{% for item, result in results %}
<h2 id="{{ item.name }}">{{ item.name }}: {{ item.title }}</h2>
<p>{{ result.remark }} <a href="{{ item.name }}.csv">Data</a></p>
{% if result.figure %}<img alt="{{ item.title }}" src="{{ item.name }}.png">{% endif %}
<table><tr><th>what</th><th>published</th><th>ours</th><th>tolerance</th><th></th></tr>
{% for check in result.checks %}<tr class="{{ check.verdict }}"><td>{{ check.what }}</td>
<td>{{ check.published }}</td><td>{{ check.ours }}</td><td>{{ check.tolerance }}</td>
<td>{{ check.verdict }}{{ ": " ~ check.excuse if check.verdict == "differs" }}</td></tr>
{% endfor %}</table>
{% endfor %}
</html>
"""


def tally(checks: list[Check]) -> str:
    counts = Counter(check.verdict for check in checks)
    return (
        f"{counts['agrees']} agree, {counts['differs']} differ for a known reason, "
        f"{counts['FAILS']} fail"
    )


def save(item: Item, result: Result, folder: Path) -> None:
    result.data.to_csv(folder / f"{item.name}.csv", index=False)
    if result.figure:
        result.figure.suptitle(item.title, size=10, wrap=True)
        result.figure.savefig(folder / f"{item.name}.png", dpi=100)


def write_index(results: list[tuple[Item, Result]], folder: Path, *, quick: bool) -> Path:
    rows = [
        {"item": item.name, **asdict(check)} for item, result in results for check in result.checks
    ]
    pd.DataFrame(rows).to_csv(folder / "checks.csv", index=False)
    checks = [check for _, result in results for check in result.checks]
    page = jinja2.Template(_PAGE, autoescape=True).render(
        results=results, all_checks=checks, tally=tally, quick=quick
    )
    (folder / "index.html").write_text(page, encoding="utf-8")
    return folder / "index.html"
