"""Store a design: its blocks as arrays, and its rows as the CSV that people and programs read."""

import csv
import shutil
import zipfile
from dataclasses import fields
from itertools import count, islice
from pathlib import Path
from typing import Any

import numpy as np

from sobolrep.arrays import Ints
from sobolrep.designs.blocks import Block, Design
from sobolrep.errors import InputError
from sobolrep.factors.space import Space
from sobolrep.files.tables import as_text_cell, read_table
from sobolrep.files.text import replacing
from sobolrep.study.folder import Study, category_cell
from sobolrep.study.matching import DesignRows
from sobolrep.study.own_files import file_digest

_CELLS_AT_A_TIME = 500_000
_STORED_AS = {field.name: field.name for field in fields(Block)} | {"base_row": "slot"}


def _block_file(study: Study, number: int) -> Path:
    return study.folder / "blocks" / f"{number:04}.npz"


def load_design(study: Study, space: Space) -> Design:
    blocks = []
    for number in range(1, study.manifest.blocks + 1):
        path = _block_file(study, number)
        try:
            with np.load(path) as arrays:
                named: dict[str, Any] = {
                    name: arrays[stored] for name, stored in _STORED_AS.items()
                }
                blocks.append(Block(strength=int(named.pop("strength")), **named))
        except (OSError, ValueError, KeyError, TypeError, EOFError, zipfile.BadZipFile):
            raise InputError(f"{path} is missing or damaged. Restore it from a backup.") from None
    return Design(len(space.factors), tuple(blocks))


def save_design(study: Study, space: Space, design: Design) -> Path:
    """Add the blocks that the study lacks, and return the file that holds just their rows."""
    manifest, start, replicates = study.manifest, study.runs, study.spec.replicates
    (study.folder / "blocks").mkdir(parents=True, exist_ok=True)
    for number, block in enumerate(design.blocks[manifest.blocks :], start=manifest.blocks + 1):
        with replacing(_block_file(study, number), binary=True) as file:
            np.savez(file, **{stored: getattr(block, name) for name, stored in _STORED_AS.items()})
    with replacing(study.folder / "blocks" / "identical.npy", binary=True) as file:
        np.save(file, first_identical(space, design))
    new_rows = (
        study.folder / f"design-{len(manifest.steps) + 1}.csv" if start else study.design_file
    )
    _write_rows(study, new_rows, space, design, start)
    if start:
        study.own_files.add(manifest.design_sha256)
        with (
            study.own_files.replacing(study.design_file, binary=True) as file,
            new_rows.open("rb") as new,
        ):
            with study.design_file.open("rb") as old:
                shutil.copyfileobj(old, file)
            new.readline()
            shutil.copyfileobj(new, file)
    manifest.blocks, manifest.steps = (
        len(design.blocks),
        [*manifest.steps, len(design) * replicates],
    )
    manifest.design_sha256 = file_digest(study.design_file)
    study.save()
    return new_rows


def first_identical(space: Space, design: Design) -> Ints:
    """For each row, the first run with the same values."""
    kinds = np.zeros(len(design), dtype=np.int64)
    for column, factor in enumerate(space.factor_of_input):
        codes = np.unique(design.values[:, column], return_inverse=True)[1][design.point[:, factor]]
        _, firsts, kinds = np.unique(kinds * (codes.max() + 1) + codes, True, True)
        if len(firsts) == len(design):
            break
    return np.asarray(firsts[kinds] + 1, dtype=np.int32)


def _write_rows(study: Study, path: Path, space: Space, design: Design, start: int) -> None:
    replicates = study.spec.replicates
    runs = len(design) * replicates
    step = max(_CELLS_AT_A_TIME // len(space.inputs), 1)
    with study.own_files.replacing(path) as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["run", *map(as_text_cell, space.inputs)])
        for first in range(start, runs, step):
            rows = np.arange(first, min(first + step, runs)) // replicates
            values = design.gather(design.values, space.factor_of_input, rows)
            columns = (
                map(category_cell, m.spell(column)) if m.law.categories else m.spell(column)
                for m, column in zip(space.marginals, values.T, strict=True)
            )
            writer.writerows(zip(count(first + 1), *columns, strict=False))


def check_design_file(study: Study, space: Space, design: Design) -> None:
    """Refuse a design.csv that was edited. One that was only saved in another form will do."""
    if study.design_is_intact() or not study.design_file.exists():
        return
    fix = (
        "The study's own copy is safe: delete design.csv to have it written again, "
        "or start a new study."
    )
    try:
        table = read_table(study.design_file, ["run", *space.inputs])
        rows = DesignRows(space, design, study.spec.replicates)
        interrupted_extension = _block_file(study, study.manifest.blocks + 1).exists()
        lines = list(islice(table.rows(), study.runs if interrupted_extension else None))
        whole = len(rows.input_columns(table)) == len(space.inputs)
        if not whole or sorted(rows.identify(table, lines).tolist()) != list(range(study.runs)):
            raise InputError("It lacks rows or columns, or repeats some.")
    except InputError as error:
        raise InputError(f"{study.design_file} was edited. {error} {fix}") from None


def restore_design_file(study: Study, space: Space, design: Design) -> None:
    """Make design.csv exact again, for a job that reads or extends it."""
    if not study.design_is_intact():
        check_design_file(study, space, design)
        _write_rows(study, study.design_file, space, design, 0)
        if (written := file_digest(study.design_file)) != study.manifest.design_sha256:
            study.manifest.design_sha256 = written
            study.save()
