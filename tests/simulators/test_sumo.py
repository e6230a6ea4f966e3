"""configs/sumo, on the real SUMO, beside Python's own XML parser."""

from xml.etree import ElementTree

import numpy as np
import pytest
from helpers import PICK_FREEZE, column, example, needs, printed, table


@pytest.mark.slow
def test_sumo_is_read_as_another_parser_reads_it_and_its_seeds_differ(cli):
    needs("sumo", "netgenerate")
    spec = example(cli, "sumo", runs=16)
    indices = printed(cli("analyze", spec, "-o", "study", *PICK_FREEZE, "--format", "csv"))
    outputs, lengths = table("study/outputs.csv"), set()
    for run, row in outputs.iterrows():
        trips, steps = (
            ElementTree.parse(f"study/runs/0/{run}/{name}.xml").getroot()
            for name in ("trips", "summary")
        )
        loss = [float(trip.get("timeLoss")) for trip in trips]
        running = [int(steps[second].get("running")) for second in range(100, 501, 100)]
        np.testing.assert_allclose(row, [np.mean(loss), np.percentile(loss, 95), *running])
        lengths.add(len(steps))
    assert len(lengths) > 1
    first, second = outputs["loss"].to_numpy().reshape(-1, 2).T
    noise, of_means = np.mean((first - second) ** 2) / 2, np.var((first + second) / 2)
    assert noise > 0
    np.testing.assert_allclose(
        column(indices, "noise", output="loss"), noise / (of_means + noise / 2)
    )
