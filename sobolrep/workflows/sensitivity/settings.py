"""The options of an estimate: flags first, then `estimate` in a spec, then the defaults."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from sobolrep.estimators.options import Options
from sobolrep.spec.load import Experiment, load_estimate_defaults
from sobolrep.spec.schema import EstimateDefaults
from sobolrep.study.fit_files import FitFiles
from sobolrep.study.folder import Study

Flags = Mapping[str, Any]  # by the names of `Options`; None for one that was not given


def options_from(flags: Flags, experiment: Experiment | None) -> Options:
    return _merged(flags, experiment.spec.estimate if experiment else EstimateDefaults())


def with_fits_of(study: Study, options: Options) -> Options:
    return replace(options, shelf=FitFiles(study.fits_folder))


def study_options(study: Study, flags: Flags, laws: Experiment | None = None) -> Options:
    """By the study's spec file as it is now. The keys of other `laws` outrank its own."""
    current = study.spec_file and load_estimate_defaults(study.spec_file)
    sections = [current or study.spec.estimate]
    if laws:
        sections.append(laws.spec.estimate)
    return with_fits_of(study, _merged(flags, *sections))


def _merged(flags: Flags, *sections: EstimateDefaults) -> Options:
    chosen: dict[str, Any] = {}
    for section in sections:
        chosen |= section.model_dump(exclude_none=True)
    return Options(**chosen | {name: value for name, value in flags.items() if value is not None})
