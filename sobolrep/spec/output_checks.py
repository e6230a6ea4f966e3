"""Mistakes in how a spec reads and computes its outputs."""

import re
from collections.abc import Collection, Iterator, Mapping
from itertools import pairwise

from sobolrep import limits
from sobolrep.errors import InputError, suggest
from sobolrep.files.places import may_be_day_or_month_first, parse_axis, parse_time, spell_place
from sobolrep.readers import READERS, reader_for
from sobolrep.readers.calendars import is_date
from sobolrep.readers.regex import compiled
from sobolrep.spec.derived import in_order
from sobolrep.spec.formula import parse_output_formula
from sobolrep.spec.output_texts import templates_of, with_texts
from sobolrep.spec.placeholders import BUILT_IN, Template
from sobolrep.spec.schema import Observed, Output, Range, Spec
from sobolrep.spec.source import KeyPath, Problem
from sobolrep.spec.text_checks import check_numeric, placeholder_problems, raised, run_file_problems

_KEYS = ", ".join(f"`{key}`" for key in READERS)
_OF_SOME_READERS = {key for reader in READERS.values() for key in reader.takes}
_OF_COMPUTED = {"formula": {"reduce", "at"}, "compare": {"observed", "score"}}


def output_problems(spec: Spec, declared: Collection[str]) -> Iterator[Problem]:
    if len(spec.outputs) > limits.OUTPUTS:
        count = f"{len(spec.outputs):,} outputs are over the limit of {limits.OUTPUTS:,}"
        yield Problem(("outputs",), f"{count}; keep fewer")
        return
    names = [*declared, *spec.constants, *spec.derived]
    for name, output in spec.outputs.items():
        path = ("outputs", name)
        yield from _axis_problems(output.at, (*path, "at"), ascending=True)
        if not output.is_computed and output.given:
            yield from _reading_problems(spec, output, [*names, *BUILT_IN], path)
    yield from _computing_problems(spec, names)
    model = spec.model
    bare = [name for name, output in spec.outputs.items() if not output.given]
    if len(bare) > 1 and model and model.can_run and not (model.batch or model.dakota):
        yield Problem(("outputs", bare[1]), f"says nowhere to look; give `file`, or one of {_KEYS}")
    if model and model.batch:
        yield from _batch_problems(spec)


def output_names(spec: Spec) -> list[str]:
    """A spec that names no output to read has one that is called y."""
    return list(spec.outputs) if spec.read_outputs else [*spec.outputs, "y"]


def _batch_problems(spec: Spec) -> Iterator[Problem]:
    for name, output in spec.read_outputs.items():
        texts = (p.name for template in templates_of(output) for p in template.placeholders)
        if output.given and not output.column and not any("run" in text for text in texts):
            fix = "put {{run}} in its file's name or its search, or read a `column` of a table"
            yield Problem(("outputs", name), f"with `batch`, would be the same for all rows; {fix}")


def _reading_problems(
    spec: Spec, output: Output, names: list[str], path: KeyPath
) -> Iterator[Problem]:
    given, reader = output.given, reader_for(output)
    if len(keys := [key for key in READERS if key in given]) > 1:
        yield Problem(path, f"give only one of {_KEYS}")
    if len(output.along_columns) > 1 and reader is not READERS["column"]:
        yield Problem((*path, "along"), "can be a list only with `column`; give one name")
        return
    taken = set(reader.takes)
    if "from" in given or "*" in (output.file or ""):
        taken.add("match")
    for stray in sorted(given.keys() & _OF_SOME_READERS - taken):
        takers = " or ".join(f"`{key}`" for key, other in READERS.items() if stray in other.takes)
        also = ", `from` or a * in `file`" if stray == "match" else ""
        yield Problem((*path, stray), f"goes with {takers}{also}; give that, or remove this key")
    for stray in sorted(given.keys() & _OF_COMPUTED["compare"]):
        yield Problem((*path, stray), "goes with `compare`, in an output of its own")
    if not output.along:
        needs_along = "needs `along`, to say where the times stand"
        if "at" in given:
            yield Problem((*path, "at"), needs_along)
        if "integral" in output.reduce:
            yield Problem((*path, "reduce"), needs_along)
    if given.keys() & {"variable", "sql"} and not output.file:
        yield Problem(path, "needs `file`, the one that the run writes")
    for template in templates_of(output):
        yield from placeholder_problems(spec, template, names, path)
    plain = with_texts(output, lambda text: re.sub(r"\{\{[^{}]+\}\}", "1", text))
    yield from raised((*path, *keys[:1]), reader.check, plain)
    for key, pattern in (("from", plain.start), ("until", plain.until)):
        yield from raised((*path, key), compiled, pattern or "")
    yield from _range_problems(plain.where, path, any_calendar=bool(output.variable))
    if output.file is not None:
        yield from run_file_problems(spec, output.file, (*path, "file"))
        yield from _wildcard_problems(spec, output, (*path, "file"))


def _wildcard_problems(spec: Spec, output: Output, path: KeyPath) -> Iterator[Problem]:
    """With `match`, a * that a category brings along would take other files without a word."""
    if output.match is None or "*" not in re.sub(r"\{\{[^{}]+\}\}", "", str(output.file)):
        return
    for placeholder in Template.from_text(str(output.file)).placeholders:
        law = spec.inputs.get(placeholder.name)
        if law and any("*" in str(category) for category in law.categories or ()):
            yield Problem(
                path,
                f"{placeholder} may contain a *, which would fit any text; write * in its place",
            )


def _range_problems(
    where: Mapping[str, object], path: KeyPath, *, any_calendar: bool = False
) -> Iterator[Problem]:
    for column, wanted in where.items():
        if not isinstance(wanted, Range):
            continue
        for end in (wanted.min, wanted.max):
            if end is None or (any_calendar and is_date(end)):
                continue
            if isinstance(parse_time(end), str):
                fix = "use a number, a time like 6:30 or a date like 2024-01-31"
                yield Problem((*path, "where", column), f"'{end}' cannot end a range; {fix}")


def _axis_problems(at: Collection[object], path: KeyPath, *, ascending: bool) -> Iterator[Problem]:
    places = parse_axis(at)
    if ascending and len(set(places)) < len(places):
        yield Problem(path, "names a place twice; keep one")
    elif ascending and any(isinstance(a, float) and a > float(b) for a, b in pairwise(places)):
        yield Problem(path, "must ascend")
    if places and may_be_day_or_month_first(text := spell_place(places[0])):
        fix = "write dates like 2024-01-31, or for a file set `dates` to day-first or month-first"
        yield Problem(path, f"'{text}' may be read in two ways; {fix}")


def _computing_problems(spec: Spec, names: list[str]) -> Iterator[Problem]:
    model, uses = spec.model, {}
    outputs = output_names(spec)
    # A batch program, a Python function or a user's file names its outputs only later.
    open_ended = not (model and model.can_run and not model.batch)
    for name, output in spec.outputs.items():
        if not output.is_computed:
            continue
        path, key = ("outputs", name), "compare" if output.formula is None else "formula"
        for stray in sorted(output.given.keys() - {key, *_OF_COMPUTED[key]}):
            yield Problem((*path, stray), f"does not go with `{key}`; give it to another output")
        try:
            if output.formula is not None:
                formula = parse_output_formula(
                    output.formula, outputs + names, open_ended=open_ended
                )
                check_numeric(formula, spec)
                uses[name] = formula.names
            elif output.compare not in outputs and (spec.read_outputs or not open_ended):
                fix = suggest(str(output.compare), outputs)
                raise InputError(f"'{output.compare}' is not an output; {fix}")
            else:
                uses[name] = {str(output.compare)}
                yield from _observed_problems(spec, output, (*path, "observed"))
        except InputError as error:
            yield Problem((*path, key), str(error))
    yield from raised(("outputs",), in_order, uses)


def _observed_problems(spec: Spec, output: Output, path: KeyPath) -> Iterator[Problem]:
    observed = output.observed or Observed()
    values = [value for value in observed.values if value is not None]
    compared = spec.read_outputs.get(str(output.compare))
    if not values:
        yield Problem(path, "has no values; give it like {file: gauge.csv, column: q, along: time}")
    elif observed.at and len(observed.at) != len(observed.values):
        yield Problem(path, "needs one place in `at` for each of its values")
    elif output.score in ("nse", "kge") and len(set(values)) < 2:
        yield Problem(path, f"must vary for {output.score}; use rmse")
    elif output.score == "kge" and abs(sum(values)) <= 1e-12 * sum(map(abs, values)):
        yield Problem(path, "has a mean of 0, by which kge divides; use nse")
    elif compared and compared.given and bool(compared.along) != bool(observed.at):
        if observed.at:
            yield Problem(path, f"has an axis and {output.compare} has none; give both `along`")
        elif len(observed.values) > 1 and not compared.at:
            yield Problem(
                path, f"has no axis and {output.compare} has one; give it `along` or `at`"
            )
    yield from _axis_problems(observed.at, path, ascending=False)
    yield from _range_problems(observed.where, path)
