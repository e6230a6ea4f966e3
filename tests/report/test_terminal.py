"""The answer on one screen, and the rest behind --all."""

import re

import pandas as pd
import pytest
from helpers import PICK_FREEZE, cube, printed, ran, uniform

# With unit uniforms: the peak has the variances 9 : 4 : 0 : 0 : 0 : 0 from single inputs, the
# swing is all interaction, and the bowl turns at x5 = 1/2.
THREE_OUTPUTS = {
    "inputs": cube(6) | {"x1": uniform(label="paving"), "x2": uniform(label="storage")},
    "order": 2,
    "model": {"formula": "3 * x1 - 2 * x2"},
    "outputs": {
        "peak": {"label": "the peak"},
        "swing": {"formula": "(x3 - 0.5) * (x4 - 0.5)"},
        "bowl": {"formula": "(x5 - 0.5) ** 2"},
    },
}


@pytest.mark.slow
def test_three_outputs_at_order_2_fit_one_screen_and_nothing_is_lost(cli):
    ran(cli, runs=400, **THREE_OUTPUTS)
    brief = cli("estimate", "study").stdout
    assert len(brief.splitlines()) <= 40
    assert max(len(line) for line in brief.splitlines() if line.startswith("  ")) <= 80
    assert re.search(r"paving +rises +69\.2% .*\n +storage +falls +30\.8% ", brief)
    assert "more paving raises the peak; more storage lowers it." in brief
    assert re.search(r"x3:x4 +\(interact\) +100\.0%", brief)
    assert "more x5 raises bowl in some places and lowers it in others." in brief
    assert "x5:x6" not in brief
    assert cli("estimate", "study", "--all").stdout.count("x5:x6") == 3 * 2
    table = printed(cli("estimate", "study", "--format", "csv"))
    assert len(table[table["output"] == "bowl"]) == 6 + 2 * 15
    pd.testing.assert_frame_equal(
        table, printed(cli("estimate", "study", "--format", "csv", "--all"))
    )


def test_one_line_holds_all_of_a_factors_kinds(cli):
    """Single inputs have 3/7 each and the pair 1/7, so a total is 4/7 and a Shapley effect 1/2."""
    ran(cli, runs=100, model={"formula": "a * b"})
    shown = cli("estimate", "study", "--kinds", "total,shapley").stdout
    assert re.search(r"\n +a +rises +42\.9% +57\.1% +50\.0%", shown)


@pytest.mark.parametrize("runs", [100, 1000])
def test_the_line_for_the_rest_bounds_each_factor_that_it_hides(cli, runs):
    ran(cli, runs=runs, inputs=cube(30), model={"formula": "x1 + x2 / 2"})
    shown = cli("estimate", "study", *PICK_FREEZE).stdout
    count, bound = re.search(r"each of (\d+) others +under ([\d.]+)%", shown).groups()
    hidden = pd.read_csv("study/indices.csv").set_index("factor")
    hidden = hidden.drop(re.findall(r"\n  (x\d+) ", shown))
    assert len(hidden) == int(count)
    assert float(bound) - 0.1 <= 100 * hidden["high"].max() < float(bound)


def test_long_labels_leave_room_for_the_numbers(cli):
    label = "Mass of pollutant that was released by the paper factory"
    inputs = {"a": uniform(label=label), "b": uniform(label=label.replace("paper", "steel"))}
    ran(cli, runs=200, order=2, inputs=inputs, model={"formula": "a * b"})
    rows = [line for line in cli("estimate", "study").stdout.splitlines() if line.startswith("  ")]
    assert [row.split()[0] for row in sorted(rows)] == ["a:", "a:b", "b:", "factor"]
    assert max(map(len, rows)) <= 80


def test_a_line_for_each_output_has_its_mean_and_hides_no_interaction(cli):
    """The product has the mean 0, and no first-order effect."""
    outputs = {"y": {}, "over": {"formula": "a > 0.75"}}
    outputs |= {f"product{k}": {"formula": "(a - 0.5) * (b - 0.5)"} for k in range(3)}
    ran(cli, runs=100, model={"formula": "a + b"}, outputs=outputs)
    shown = cli("estimate", "study").stdout
    assert float(re.search(r"over +([\d.]+) ", shown)[1]) == pytest.approx(0.25, abs=1 / 50)
    assert re.search(r"product0 .* none can be shown; through interactions: a, b", shown)
