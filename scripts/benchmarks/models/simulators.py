"""Real ngspice and SWMM, made cheap enough a run for references. Both are held out."""

import re
import subprocess
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.models.case import CONFIGS, Case, lognormal, normal, numbered, uniform
from sobolrep.arrays import Floats
from sobolrep.spec.load import load_spec

_COPIES = 256  # in one deck: fewer pay more for starting ngspice, and more for its lookups
_STAGE = """\
v{k} s{k} 0 {0:.12g}
ru{k} s{k} b{k} {1:.12g}
rl{k} b{k} 0 {2:.12g}
rc{k} s{k} c{k} {3:.12g}
re{k} e{k} 0 {4:.12g}
ci{k} in b{k} 1u
ce{k} e{k} 0 4.7u
q{k} c{k} b{k} e{k} m{k}
.model m{k} npn(is=1e-14 vaf=80 br=2 bf={5:.12g})
"""
# The tight tolerances keep each copy's result independent of the others in its deck.
_DECK = """\
Copies of a common-emitter stage
vin in 0 dc 0 ac 1
{stages}.options reltol=1e-7 vntol=1e-9
.save {outputs}
.ac lin 1 1k 1k
.end
"""


def amplifier_gain(x: Floats) -> Floats:
    """A transistor stage's gain at 1 kHz, by ngspice. It collapses where the bias saturates it."""
    with tempfile.TemporaryDirectory() as folder:
        batches = (x[start : start + _COPIES] for start in range(0, len(x), _COPIES))
        return np.concatenate([_gains(batch, Path(folder)) for batch in batches])


def _gains(rows: Floats, folder: Path) -> Floats:
    stages = "".join(_STAGE.format(*row, k=k) for k, row in enumerate(rows.tolist()))
    outputs = " ".join(f"v(c{k})" for k in range(len(rows)))
    (folder / "deck.cir").write_text(_DECK.format(stages=stages, outputs=outputs))
    command = ["ngspice", "-n", "-b", "-r", "results.raw", "deck.cir"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    header, _, numbers = (folder / "results.raw").read_bytes().partition(b"Binary:\n")
    copies = [int(k) for k in re.findall(rb"v\(c(\d+)\)", header)]
    return np.abs(np.frombuffer(numbers, dtype=complex)[1:])[np.argsort(copies)]


_CATCHMENT = load_spec(CONFIGS / "swmm" / "spec.yaml").spec.as_data("inputs")


def outfall_peak(x: Floats) -> Floats:
    """The peak flow into the river from the catchment of configs/swmm, by SWMM in this process."""
    from swmm.toolkit import shared_enum, solver

    template = (CONFIGS / "swmm" / "catchment.inp.in").read_text()
    template = re.sub(r"\{\{(\w+)[^}]*\}\}", r"{\1:.12g}", template)
    template = re.sub(r"END_TIME.*", "END_TIME 00:50:00", template)  # the peak has passed by then
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for run, row in enumerate(x.tolist()):
            # New names, since some file systems flush a file that is overwritten.
            files = [Path(folder, f"{run}.{ending}") for ending in ("inp", "rpt", "out")]
            files[0].write_text(
                template.format(**dict(zip(_CATCHMENT["inputs"], row, strict=True)))
            )
            solver.swmm_open(*map(str, files))
            solver.swmm_start(0)
            while solver.swmm_step():
                pass
            river = solver.project_get_index(shared_enum.ObjectType.NODE, "river")
            peaks.append(solver.outfall_get_stats(river).maxFlow)
            solver.swmm_end()
            solver.swmm_close()
            for file in files:
                file.unlink(missing_ok=True)
    return np.array(peaks)


SIMULATORS = [
    Case(
        "ngspice",
        "real simulator",
        numbered(
            normal(12, 0.5),
            uniform(42e3, 52e3),
            uniform(9e3, 11e3),
            uniform(4.4e3, 6.8e3),
            uniform(850, 1150),
            lognormal(180, 60),
        ),
        amplifier_gain,
    ),
    Case("SWMM", "real simulator", _CATCHMENT, outfall_peak),
]
