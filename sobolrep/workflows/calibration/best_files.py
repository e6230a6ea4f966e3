"""Lay out a run's folder at the best point, as the simulator would find it."""

from pathlib import Path

from sobolrep.simulator import batch, run_folder, tidying
from sobolrep.simulator.recipe import Recipe
from sobolrep.simulator.runs import Row
from sobolrep.study.folder import Study
from sobolrep.study.own_files import file_digest


def write_best_files(study: Study, recipe: Recipe | None, values: dict[str, str]) -> Path:
    folder = study.calibration_folder / "best"
    study.own_files.make_way(folder)
    if folder.exists():
        tidying.remove(folder)
    folder.mkdir()
    if recipe:
        run_folder.prepare(recipe, folder, recipe.values(Row(0, values)))
    (folder / "best-inputs.csv").write_bytes(batch.inputs_table([Row(0, values)]))
    files = (path for path in folder.rglob("*") if path.is_file() and not path.is_symlink())
    study.own_files.add(*map(file_digest, files))
    return folder
