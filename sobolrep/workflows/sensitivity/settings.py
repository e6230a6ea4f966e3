"""The options of an estimate: flags first, then `estimate` in a spec, then the defaults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sobolrep.estimators.options import Options
from sobolrep.spec.load import Experiment, load_estimate_defaults
from sobolrep.spec.schema import EstimateDefaults
from sobolrep.study.fit_files import FitFiles
from sobolrep.study.folder import Study
from sobolrep.workflows.listener import Listener

Flags = Mapping[str, Any]  # by the names of `Options`; None for one that was not given


def options_from(flags: Flags, experiment: Experiment | None) -> Options:
    return _merged(flags, experiment.spec.estimate if experiment else EstimateDefaults())


def with_fits_of(study: Study, options: Options) -> Options:
    return replace(options, shelf=FitFiles(study.fits_folder))


def study_options(
    study: Study, flags: Flags, listener: Listener, laws: Experiment | None = None
) -> Options:
    """By the study's spec file as it is now. The keys of other `laws` outrank its own."""
    sections = [_current_defaults(study, listener)]
    if laws:
        sections.append(laws.spec.estimate)
    return with_fits_of(study, _merged(flags, *sections))


def _current_defaults(study: Study, listener: Listener) -> EstimateDefaults:
    file = study.spec_file
    current = load_estimate_defaults(file) if file else None
    if file and current is None:
        listener.warn(f"{file.name} cannot be read, so the study's own copy of it is used.")
    return current or study.spec.estimate


def _merged(flags: Flags, *sections: EstimateDefaults) -> Options:
    chosen: dict[str, Any] = {}
    for section in sections:
        chosen |= section.model_dump(exclude_none=True)
    return Options(**chosen | {name: value for name, value in flags.items() if value is not None})
