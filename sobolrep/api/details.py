"""All that a `Result` keeps beyond its fields."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from sobolrep.errors import InputError
from sobolrep.study.folder import Study
from sobolrep.workflows.inspection.summary import StudySummary, summary_of
from sobolrep.workflows.sensitivity.analysis import Analysis


@dataclass(frozen=True)
class Details:
    analysis: Analysis
    warnings: list[str]
    title: str | None
    folder: Path | None = None  # absolute
    study_id: str = ""

    @cached_property
    def summary(self) -> StudySummary:
        """Made only when it is shown, as that takes a moment."""
        name = self.folder.name if self.folder else ""
        return summary_of(self.analysis, self._study(), name, self.title, self.warnings)

    def _study(self) -> Study | None:
        """None if the folder has since been removed, replaced or extended."""
        if self.folder is None:
            return None
        try:
            study = Study.open(self.folder)
        except InputError:
            return None
        is_same = (study.manifest.id, study.runs) == (self.study_id, self.analysis.setup.runs)
        return study if is_same else None
