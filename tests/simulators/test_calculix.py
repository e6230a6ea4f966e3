"""configs/calculix, on the real CalculiX, beside a plain reading of its file and beam theory."""

from pathlib import Path

import numpy as np
from helpers import example, needs, table


def test_calculix_gives_what_its_file_and_beam_theory_say(cli):
    needs("ccx")
    spec = example(cli, "calculix", runs=16)
    cli("design", spec, "-o", "study"), cli("run", "study")
    x, outputs = table("study/design.csv"), table("study/outputs.csv")
    for run, row in outputs.iterrows():
        lines = Path(f"study/runs/0/{run}/beam.dat").read_text().splitlines()
        assert row.tolist() == [-float(lines[11].split()[2]), float(lines[31].split()[3])]
    # Euler and Bernoulli. Four elements are a few per cent stiffer, by the same share in every run;
    # a density that lost its last digits would be off by orders of magnitude.
    bending = 1000 * x.stiffness * x.width * x.depth**3 / 12
    mass = 1e-12 * x.density * x.width * x.depth
    theory = np.column_stack(
        [x.load * 200**3 / (3 * bending), 3.516 / (2 * np.pi * 200**2) * (bending / mass) ** 0.5]
    )
    ratio = outputs.to_numpy() / theory
    np.testing.assert_allclose(ratio, 1, atol=0.05)
    assert (ratio.std(axis=0) < 0.002).all()
