"""Notice what has changed since a study began, before results of two models get mixed."""

from typing import Any

from sobolrep.errors import InputError, listing
from sobolrep.simulator.recipe import PROGRAM, digest
from sobolrep.spec.load import load_spec
from sobolrep.spec.model_checks import model_problems
from sobolrep.spec.schema import Spec
from sobolrep.spec.source import Source
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger
from sobolrep.workflows.listener import Listener

PYTHON_FUNCTION = "the Python function"
_RUNNING_SECTIONS = ("constants", "model", "outputs", "cluster")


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
            "the Walsh bound": spec.walsh_variant,
        }

    before = settings(stored)
    return [section for section, value in settings(given).items() if value != before[section]]


def with_running_sections(stored: Spec, given: Spec) -> Spec:
    return stored.model_copy(update={name: getattr(given, name) for name in _RUNNING_SECTIONS})


def spec_to_run(study: Study, listener: Listener) -> Spec:
    """The study's own design, with the way to run the model from its spec file as it is now."""
    if study.proposed:
        return study.proposed
    if file := study.spec_file:
        given = load_spec(file, laws=False).spec
        if differences := design_differences(study.spec, given):
            listener.warn(
                f"{file.name} has changed in {', '.join(differences)} since this "
                "study was designed. "
                "The study keeps its own; design a new one to use the change."
            )
        if list(given.inputs) == list(study.spec.inputs):
            return with_running_sections(study.spec, given)
    if problems := list(model_problems(study.spec, study.spec.inputs, study.spec_folder)):
        raise Source(str(study.folder)).error(problems)
    return study.spec


def changed_parts(study: Study, ledger: Ledger, current: dict[str, str] | None = None) -> list[str]:
    """What differs among the models that gave the recorded results and the current one."""
    models = ledger.models | ({} if current is None else {digest(current): current})
    rivals = [
        parts
        for key, parts in models.items()
        if key not in study.manifest.accepted_models or parts is current
    ]
    names = dict.fromkeys(name for parts in rivals for name in parts)
    return [name for name in names if len({parts.get(name) for parts in rivals}) > 1]


def refuse_mixing(
    study: Study,
    ledger: Ledger,
    current: dict[str, str],
    listener: Listener,
    *,
    accept: bool,
    repairing: bool,
) -> None:
    """Mending a program so that its failed runs pass is expected, so that only draws a warning."""
    changed = changed_parts(study, ledger, current)
    if not changed:
        return
    tolerated = (PYTHON_FUNCTION, PROGRAM) if repairing else (PYTHON_FUNCTION,)
    if not accept and not all(name.startswith(tolerated) for name in changed):
        raise InputError(
            f"The model has changed since the recorded runs: {listing(changed)}. Results of two "
            "models must not be mixed. Undo the change or design a new study; if the change cannot "
            "affect results, pass --accept-changes."
        )
    listener.warn(
        f"The recorded runs are kept, although this has changed since: {listing(changed)}."
    )
    accepted = {*study.manifest.accepted_models, *ledger.models} - {digest(current)}
    study.manifest.accepted_models = sorted(accepted)
