"""The papers' methods, unmodified."""

import re

import numpy as np
import pytest
from helpers import ROOT, cube
from reproduction.estimates import as_published, published_spec

import sobolrep
from sobolrep.designs import optimised
from sobolrep.spec.source import parse_yaml

SECTION = (ROOT / "docs" / "methods.md").read_text("utf-8").split("## The papers' methods")[1]
LISTED = re.findall(r"^\| (.+) \| `(\{.+\})` \|$", SECTION, re.MULTILINE)
SLOPES = np.array([5, 2, 1, 0, 0, 0])


@pytest.fixture(autouse=True)
def few_swaps(monkeypatch):
    monkeypatch.setattr(optimised, "SWAPS", 20)


def linear(x):
    return (np.asarray(x) - 0.5) @ SLOPES[: x.shape[1]]


def test_the_manual_gives_a_spec_for_every_paper():
    papers = {row.split(" | ")[0] for row, _ in LISTED}
    assert papers == {"Grouped", "Recursive", "Sequences", "Error bounds", "Thesis 1.2.4"}


@pytest.mark.filterwarnings("ignore::sobolrep.SobolrepWarning")  # these methods draw some
@pytest.mark.parametrize("keys", [keys for _, keys in LISTED], ids=[row for row, _ in LISTED])
def test_the_manuals_specs_run(keys):
    spec = {"inputs": cube(4)} | parse_yaml(keys, "methods.md").data
    spec["estimate"] = {**spec.get("estimate", {}), "resamples": 20}
    if "stop" in spec:  # the papers' tolerances take long
        spec["stop"]["tolerance"] = max(spec["stop"]["tolerance"], 0.05)
    table = sobolrep.analyze(spec, linear, seed=0).indices
    first = table[table["kind"] == "first"]["estimate"]
    np.testing.assert_allclose(first, SLOPES[:4] ** 2 / 30, atol=0.15)


@pytest.mark.parametrize(
    ("design", "warning"),
    [
        ({"method": "algebraic-oa", "levels": 8, "relabelling": "once"}, "can share an error"),
        ({"method": "discrepancy-lhs"}, "can bias the indices"),
    ],
)
def test_an_error_that_intervals_miss_draws_a_warning(design, warning):
    spec = {"inputs": cube(4), "design": design | {"runs": 1024}, "estimate": {"resamples": 20}}
    with pytest.warns(sobolrep.SobolrepWarning, match=warning):
        sobolrep.analyze(spec, linear, "pick-freeze", seed=0)


@pytest.mark.parametrize("variant", ["A.a", "A.b", "B"])
def test_algorithm_1_meets_its_tolerance_as_it_does_in_the_reproduction(variant):
    result = sobolrep.analyze(published_spec(variant, 0.02, seed=0), linear)
    truth = np.tile(SLOPES**2 / 30, 1 if variant == "B" else 2)
    np.testing.assert_allclose(result.indices["estimate"], truth, atol=0.02)
    runs, estimates = as_published(linear, variant, 0.02, seed=0)
    assert result.runs == runs
    np.testing.assert_allclose(result.indices["estimate"], estimates, atol=1e-12)


def test_an_idle_factor_costs_only_the_first_block():
    """Equations 17 and 18: A, B and x1's hybrid grow, and five factors stop at 512 rows."""
    plain, with_third = (
        as_published(lambda x: x[:, 0], variant, 2e-3, seed=0)[0] for variant in ("A.a", "A.b")
    )
    assert (plain - 5 * 512) / 3 in 2 ** np.arange(10, 20)
    assert with_third - plain == 5 * 512


def test_correlation_2_is_tried_on_the_first_block_before_any_doubling():
    assert as_published(linear, "A.b", 0.4, seed=0)[0] == 512 * (2 + 6 + 4)


def test_a_settled_index_keeps_its_value_while_others_go_on():
    """The total of x3 is small enough to settle on the first block at either tolerance."""
    (few, early), (many, late) = (as_published(linear, "A.a", e, seed=0) for e in (0.4, 0.005))
    assert few < many and early[0] != pytest.approx(late[0], abs=1e-9)
    assert early[8] == pytest.approx(late[8], abs=1e-12)


def test_algorithm_1_does_not_centre_the_outputs():
    centred, shifted = (
        as_published(lambda x, mean=mean: linear(x) + mean, "B", 0.05, seed=0)[0] for mean in (0, 9)
    )
    assert shifted > centred
