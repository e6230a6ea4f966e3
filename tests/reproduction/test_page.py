"""The script's exit code, its page, and the manual's list of items."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import reproduce
from helpers import ROOT
from reproduction.checks import Measured, claim, mean_of, stand_in_claim
from reproduction.differences import KNOWN, Difference
from reproduction.items import Item, Result


@pytest.mark.parametrize(("recorded", "code", "state"), [(1, 0, "differs"), (2, 1, "FAILS")])
def test_contents_and_differences_come_before_the_agreements(monkeypatch, recorded, code, state):
    def item(name, check):
        return Item(name, "", lambda _: Result(pd.DataFrame(), [check]))

    slope = mean_of("a slope", 5, np.array([0.9, 1.1]))
    items = [item("plain", claim("a truth", True)), item("odd", slope)]
    items.append(item("land", stand_in_claim("a likeness", True, "")))
    monkeypatch.setattr(reproduce, "ITEMS", items)
    monkeypatch.setitem(KNOWN, "odd", {"a slope": Difference(Measured(recorded, 0.1, 2), "why")})
    monkeypatch.setattr("sys.argv", ["reproduce.py", "-o", "out"])
    assert reproduce.main() == code
    text = " ".join(re.sub("<[^>]*>", " ", Path("out/index.html").read_text("utf-8")).split())
    assert f"stand-in model: 1, known differences: 1, failures: {code}." in text
    assert "Numbers compared: 0, claims compared: 1, claims on" in text
    assert (
        text.index(f"plain agrees odd {state} land stand-in")
        < text.index("a slope")
        < text.index("a truth")
    )
    assert list(pd.read_csv("out/checks.csv")["verdict"]) == ["agrees", state, "stand-in"]


def test_the_manual_gives_every_item_with_its_state():
    rows = (ROOT / "docs" / "reproduction.md").read_text("utf-8").splitlines()
    listed = {
        found[1]: int(found[2] or 0)
        for row in rows
        if (
            found := re.match(
                r"\| `([\w.-]+)` \|.*\| (?:agrees|stand-in|\[(\d+) differs?\]\S+) \|$", row
            )
        )
    }
    assert listed == {item.name: len(KNOWN.get(item.name, ())) for item in reproduce.ITEMS}
    assert KNOWN.keys() <= listed.keys()
    marked = {row.split("`")[1] for row in rows if row.endswith("| stand-in |")}
    assert marked == {item.name for item in reproduce.ITEMS if "stand-in" in item.title}
