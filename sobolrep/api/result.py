"""What `analyze`, `estimate` and `load` return."""

import io
import os
import pickle
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import cloudpickle
import numpy as np
import pandas as pd

from sobolrep.api.details import Details
from sobolrep.api.listening import in_pythons_terms, with_python_advice
from sobolrep.api.prediction import predicted
from sobolrep.errors import InputError, SobolrepError
from sobolrep.report.document import Statistics, statistics_by_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_TEXT_WIDTH = 100


@dataclass(frozen=True, repr=False)
class Result:
    """The indices of a study, with its runs and its fit.

    `analyze`, `estimate` and `load` each return one. Printed, it gives the conclusions. In
    Jupyter, it shows the first screen of the report.

    Attributes
    ----------
    indices : DataFrame
        A row for each output, kind of index and factor, with the columns `output`, `kind`,
        `factor`, `estimate`, `low`, `high`, `direction` and others.
    runs : int
        The number of runs that were made, failed ones included.
    seed : int
        The seed of the design. Pass it as `seed` to get the same design again.
    converged : bool or None
        Whether the spec's `stop` rule was met. None if the spec has no such rule.
    layout : str
        What kind of design the runs form, in words.

    Examples
    --------
    >>> import sobolrep
    >>> unit = {"distribution": "uniform", "low": 0, "high": 1}
    >>> spec = {"inputs": {"a": unit, "b": unit}}
    >>> result = sobolrep.analyze(spec, lambda a, b: a - 2 * b, runs=100, seed=1)
    >>> result.indices[["factor", "estimate", "direction"]].round(2)
      factor  estimate direction
    0      a       0.2     rises
    1      b       0.8     falls
    """

    indices: pd.DataFrame
    runs: int
    seed: int
    converged: bool | None
    layout: str = ""

    @property
    def inputs(self) -> pd.DataFrame:
        """The inputs of each run. The index is the run's number, counted from 1.

        For `estimate`, that number is the row's position in the inputs that you gave.

        Examples
        --------
        >>> result.inputs.shape
        (100, 2)
        """
        analysis = self._details.analysis
        values = analysis.setup.values(analysis.results.runs)
        return self._by_run(analysis.setup.space.frame(values))

    @property
    def outputs(self) -> pd.DataFrame:
        """The outputs of each run, with the same index as `inputs`. A failed run has NaN.

        Examples
        --------
        >>> runs = result.inputs.join(result.outputs)
        >>> list(runs.columns)
        ['a', 'b', 'y']
        """
        results = self._details.analysis.results
        values = np.where(results.done[:, None], results.values, np.nan)
        return self._by_run(pd.DataFrame(values, columns=results.names))

    @property
    def statistics(self) -> Statistics:
        """The distribution of each output, as `statistics[output][name][column]`.

        The names are "mean", "sd", "p5", "median" and "p95". The columns are "estimate", and
        "low" and "high" for the ends of its interval.

        Examples
        --------
        >>> round(result.statistics["y"]["mean"]["estimate"], 2)
        -0.5
        """
        return statistics_by_name(self._details.analysis)

    @property
    def doubts(self) -> list[str]:
        """Reasons to distrust the indices, such as outputs that look like error codes.

        Each was also given as a warning. Settle them before you act on the indices.

        Examples
        --------
        >>> result.doubts
        []
        """
        return list(map(in_pythons_terms, self._details.analysis.doubts))

    @with_python_advice
    def predict(self, inputs: Any) -> pd.DataFrame:
        """Estimate the outputs at new inputs from the fit. The model is not run.

        Parameters
        ----------
        inputs : DataFrame, dict or array
            A value of every input, for one row or for many. An array has the inputs in the
            spec's order. Columns that are not inputs are ignored.

        Returns
        -------
        DataFrame
            A column for each output, and the index of `inputs`. For a random model, these are
            means over its noise. For an output that is 0 or 1, they are chances.

        Warns
        -----
        SobolrepWarning
            If rows lie outside the runs' ranges, or where else no run checks the fit; and if
            the fit explains less than 90% of an output's variance.

        Examples
        --------
        >>> result.predict({"a": [0.2, 0.8], "b": 0.5}).round(2)
             y
        0 -0.8
        1 -0.2
        """
        return predicted(self._details.analysis, inputs)

    def plot(self) -> "Figure":
        """Draw the report's first picture: each input's share of each output's variance.

        Returns
        -------
        matplotlib.figure.Figure
            Jupyter shows it, and `savefig` writes it. It is not one of pyplot's open figures.

        Examples
        --------
        >>> result.plot().savefig("shares.png")
        """
        from sobolrep.report.answer import overview, style_of
        from sobolrep.report.html import drawing

        analysis = self._details.analysis
        with drawing():
            figure = overview(analysis, style_of(analysis.setup.spec, analysis))
        if figure is None:
            raise SobolrepError("No output has indices to draw. `indices` says why, under `note`.")
        return figure

    @with_python_advice
    def report(self, path: str | os.PathLike[str]) -> Path:
        """Write the report, as one HTML file that needs no other file.

        Parameters
        ----------
        path : str or Path
            The file to write, or an existing folder to write `report.html` in. An earlier report
            is replaced; any other file is not.

        Returns
        -------
        Path
            The file that was written.

        Examples
        --------
        >>> result.report("report.html").name
        'report.html'
        """
        from sobolrep.report.html import write_report

        target = Path(path, "report.html") if Path(path).is_dir() else Path(path)
        if target.suffix.lower() not in (".html", ".htm"):
            raise InputError(
                f"The report is an HTML file, so its name must end in .html; got '{target.name}'. "
                "For a PDF, open the report in a browser and print it."
            )
        return write_report(self._details.summary, target, (), ())[0]

    def __repr__(self) -> str:
        from rich.console import Console

        from sobolrep.report.terminal import TextAnswer

        if not self._has_details:
            return f"Result of {self.runs:,} runs:\n{self.indices}"
        text, details = io.StringIO(), self._details
        console = Console(file=text, width=_TEXT_WIDTH, force_jupyter=False, force_terminal=False)
        study = str(details.folder) if details.folder else None
        TextAnswer(console, details.analysis, study, in_pythons_terms).show_briefly()
        return text.getvalue().rstrip()

    def _repr_html_(self) -> str | None:
        from sobolrep.report.html import first_screen_html

        return first_screen_html(self._details.summary) if self._has_details else None

    def _by_run(self, table: pd.DataFrame) -> pd.DataFrame:
        results = self._details.analysis.results
        numbered = table.set_axis(pd.Index(results.as_given, name="run"))
        return numbered[results.attempted].sort_index()

    # The details are no field, so that the constructor and `dataclasses.asdict` stay as released.

    @property
    def _has_details(self) -> bool:
        return "_details" in vars(self) or "_pickled_details" in vars(self)

    @cached_property
    def _details(self) -> Details:
        """Unpickled only on use, so that the fields can be read whatever release wrote them."""
        try:
            details: Details = pickle.loads(vars(self)["_pickled_details"])
        except Exception:
            raise SobolrepError(
                "This Result has only its indices, since it was made by hand or by another "
                "release. Get a new one from `sobolrep.analyze`, `estimate` or `load`."
            ) from None
        return details

    def __getstate__(self) -> dict[str, Any]:
        state = dict(vars(self))
        if "_details" in state:  # fits are closures, which pickle refuses
            state["_pickled_details"] = cloudpickle.dumps(state.pop("_details"))
        return state


def result_of(details: Details) -> Result:
    analysis = details.analysis
    result = Result(
        analysis.table.copy(),
        int(analysis.results.attempted.sum()),
        analysis.setup.plan.seed,
        analysis.verdict.met if analysis.verdict else None,
        analysis.setup.layout or analysis.setup.plan.title,
    )
    vars(result)["_details"] = details
    return result
