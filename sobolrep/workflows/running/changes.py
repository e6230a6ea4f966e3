"""Notice what has changed in a spec file since its study began."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from sobolrep.errors import InputError, Message, listing
from sobolrep.readers.blocks import has_blocks
from sobolrep.simulator.recipe import reading_fingerprint
from sobolrep.spec.load import load_spec
from sobolrep.spec.model_checks import model_problems
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import Source
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger
from sobolrep.workflows.listener import Listener

_RUNNING_SECTIONS = ("constants", "derived", "model", "outputs", "cluster")


def design_differences(stored: Spec, given: Spec) -> list[str]:
    """The sections in which `given` asks for another design. The budget is not one of them."""

    def settings(spec: Spec) -> dict[str, Any]:
        seed = {"seed": stored.design.seed} if spec.design.seed is None else {}
        return {
            "inputs": [
                (name, law.distribution, law.parameters) for name, law in spec.inputs.items()
            ],
            "groups": spec.groups,
            "constraints": ["".join(text.split()) for text in spec.constraints],
            "order": spec.order,
            "total": spec.total,
            "design": spec.design.model_dump(exclude={"runs"}) | seed,
            "replicates": spec.replicates,
            "the Walsh bound": spec.walsh_variant,
        }

    before = settings(stored)
    return [section for section, value in settings(given).items() if value != before[section]]


def with_running_sections(stored: Spec, given: Spec) -> Spec:
    sections = {name: getattr(given, name) for name in _RUNNING_SECTIONS}
    if given.model and given.replicates != stored.replicates:  # the design holds them
        sections["model"] = given.model.model_copy(update={"replicates": stored.replicates})
    return stored.model_copy(update=sections)


def spec_to_estimate(study: Study) -> Spec:
    """The study's own, with what its spec file has gained that needs no run and no reading."""
    stored, file = study.spec, study.spec_file
    try:
        given = load_spec(file, laws=False).spec if file else stored
    except InputError:  # estimating needs no spec file; `spec_file_warnings` tells
        return stored
    if design_differences(stored, given):
        return stored
    update: dict[str, Any] = {"title": given.title, "inputs": given.inputs, "stop": given.stop}
    ran_alike = stored.model is None or reading_fingerprint(given) == reading_fingerprint(stored)
    if (
        ran_alike
        and _includes(given.constants, stored.constants)
        and _includes(given.derived, stored.derived)
    ):
        update |= {name: getattr(given, name) for name in ("outputs", "constants", "derived")}
    return stored.model_copy(update=update)


def _includes(new: dict[str, Any], old: dict[str, Any]) -> bool:
    return old.items() <= new.items()


def spec_to_run(study: Study, listener: Listener) -> Spec:
    """The study's own design, with the way to run the model from its spec file as it is now."""
    if study.proposed:
        return study.proposed
    if file := study.spec_file:
        given = load_spec(file, laws=False).spec
        if differences := design_differences(study.spec, given):
            listener.warn(_keeps_its_design(file.name, differences))
        if list(given.inputs) == list(study.spec.inputs):
            return with_running_sections(study.spec, given)
    if problems := list(model_problems(study.spec, study.spec.inputs, study.spec_folder)):
        raise Source(str(study.folder)).error(problems)
    return study.spec


def reading_warnings(spec: Spec) -> Iterator[str]:
    for name, output in spec.outputs.items():
        steps = [step for step in output.reduce if step not in ("abs", "last")]
        takes_all = output.match or output.along or has_blocks(output) or "count" in steps
        if output.regex is not None and steps and not takes_all:
            yield Message(
                f"{name} is the {steps[0]} of the last match alone.",
                "For all matches, give it `match: all`; `match: last` keeps it so.",
            )


def spec_file_warnings(study: Study) -> Iterator[str]:
    """Estimating needs no spec file, but whoever edits it must learn that it is not used."""
    file = study.spec_file
    mistake = file and _mistake_in(file, without_model=False)
    # The model's own files may well be on another machine.
    if file and mistake and ("outputs." in mistake or _mistake_in(file, without_model=True)):
        fact = "The study's own outputs are used, since its spec file has a mistake."
        yield Message(fact).with_advice(mistake)


def _mistake_in(file: Path, *, without_model: bool) -> str:
    try:
        load_spec(file, laws=False, without_model=without_model)
    except InputError as error:
        return Message.of(error)
    return ""


def stale_result_warnings(study: Study, ledger: Ledger) -> Iterator[str]:
    """Why the recorded results may not be those that the spec file now asks for."""
    stored = study.spec
    yield from reading_warnings(stored)
    yield from _open_suspicions(study, ledger)
    model = stored.model
    if model and (model.batch or model.dakota or "{{run" in repr(model)) and ledger.borrowed():
        yield Message(
            f"{ledger.borrowed():,} rows have the result of an identical row, "
            "although the program gets the run's number.",
            f"If it is random, first use `sobolrep run {study.folder}`.",
            in_python="If it is random, first call `sobolrep.analyze` with this `study`.",
        )
    if not (model and (file := study.spec_file)):
        return
    try:
        given = load_spec(file, laws=False).spec
    except InputError:  # `spec_file_warnings` tells
        return
    if reading_fingerprint(given) != reading_fingerprint(stored) or given.outputs != stored.outputs:
        yield Message(
            f"The outputs or the patterns in {file.name} have changed, "
            "and these results were read the old way.",
            f"Use `sobolrep run {study.folder} --reread` first.",
            in_python="Python has no argument that only reads them again. "
            f"In a terminal, use `sobolrep run {study.folder} --reread` first.",
        )
    if differences := design_differences(stored, given):
        yield _keeps_its_design(file.name, differences)


def _open_suspicions(study: Study, ledger: Ledger) -> Iterator[str]:
    checks = Message(
        "",
        f"`sobolrep run {study.folder}` checks that the results are of one model.",
        in_python="`sobolrep.analyze` with this `study` checks that the results are of one model.",
    )
    suspicions = [each.suspicion for each in ledger.suspects.values()]
    if scripts := sorted({name for each in suspicions if each.is_named for name in each.files}):
        yield Message(
            f"{listing(scripts)} changed while the study was running.",
            "Undo that before you go on, or pass --accept-changes to `run`.",
            in_python="Undo that before you go on, "
            "or pass `accept_changes=True` to `sobolrep.analyze`.",
        )
    elif files := sorted({name for each in suspicions for name in each.files}):
        fact = f"{listing(files, 4)} changed while the study was running."
        yield Message(fact).with_advice(checks)
    if ledger.has_unlike_copies():
        fact = "Shards ran in copies of the spec's folder whose files differ."
        yield Message(fact).with_advice(checks)


def _keeps_its_design(name: str, differences: list[str]) -> Message:
    return Message(
        f"{name} has changed in {', '.join(differences)} since this study was designed. "
        "The study keeps its own.",
        "Design a new one to use the change; "
        f"for other distributions, `estimate --spec {name}` needs no new run.",
        in_python="Give another `study` to use the change; "
        f"for other distributions, `sobolrep.load(study, spec={name!r})` needs no new run.",
    )
