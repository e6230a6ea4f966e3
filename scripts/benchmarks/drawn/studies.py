"""A drawn model with a drawn way to study it, and the product's answers beside the exact ones."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.drawn.models import Model, draw_model
from sobolrep.arrays import Floats
from sobolrep.errors import SobolrepError
from sobolrep.estimators.distribution import STATISTICS
from sobolrep.estimators.options import Options
from sobolrep.existing.frames import given_runs
from sobolrep.existing.runs import Picks
from sobolrep.spec.load import load_laws, load_spec
from sobolrep.workflows.listener import Collector, Listener
from sobolrep.workflows.sensitivity.analysis import Analysis, analyze_results
from sobolrep.workflows.sensitivity.existing_runs import estimate_existing_runs
from sobolrep.workflows.sensitivity.growth import analyze_in_memory
from sobolrep.workflows.sensitivity.other_laws import other_laws
from sobolrep.workflows.setup import Setup

ROUTES = {  # each with its chance
    "default design": 0.46,
    "rows for totals": 0.11,
    "order 2": 0.09,
    "existing runs": 0.12,
    "existing runs, no spec": 0.1,
    "narrower laws": 0.08,
    "wider laws": 0.04,
}
HELD = "all but constant laws"  # a route that is never drawn, and must be asked for
_MOST_FOR_PAIRS = 12  # inputs; also for Shapley effects, which take long with more
_FAILURE_CHANCE = 0.15
_REFERENCE_ERROR = 1e-9
_QUANTILE_ERROR = 1e-4  # of a reference quantile, in standard deviations


@dataclass(frozen=True)
class Study:
    seed: int
    model: Model
    route: str
    runs: int
    noise: str  # what the spec says of it: "", "undeclared", "declared" or "replicates"
    failures: str  # "", "at random" or "in a corner"
    failed_share: float
    level: float = 0.95

    @property
    def spec(self) -> dict[str, Any]:
        said = {"declared": {"stochastic": True}, "replicates": {"replicates": 2}}
        spec = self.model_run.spec | ({"model": said[self.noise]} if self.noise in said else {})
        return spec | {"total": self.route == "rows for totals", "order": self._order}

    @property
    def _order(self) -> int:
        return 2 if self.route == "order 2" else 1

    @property
    def options(self) -> Options:
        kinds = ["total"]
        if len(self.model.laws) <= _MOST_FOR_PAIRS:
            kinds += ["interaction", "closed", "shapley"]
        if self.route == "existing runs, no spec":
            kinds = []
        return Options(level=self.level, kinds=tuple(kinds), max_failed=0.5)

    def outputs(self, rows: pd.DataFrame) -> Floats:
        rng, ranks = np.random.default_rng([self.seed, 1]), self.model.ranks_of(rows)
        y = self.model.without_noise(ranks) + self.model.noise_sd * rng.normal(size=len(rows))
        if self.failures == "in a corner":
            first, second = self._continuous_leaders(2)
            failed = np.minimum(ranks[:, first], ranks[:, second]) > 1 - self.failed_share**0.5
        else:
            failed = rng.random(len(rows)) < self.failed_share
        return np.where(failed, np.nan, y)

    def _continuous_leaders(self, count: int) -> list[int]:
        """The same input more than once, if there are too few."""
        leaders = [i for term in self.model.terms for i in term.curves]
        kept = [i for i in leaders if self.model.laws[i]["distribution"] != "categorical"]
        return (kept * count)[:count]

    @property
    def model_run(self) -> Model:
        """With the laws that the runs follow."""
        return self._narrowed(0.95, 0.99) if self.route == "wider laws" else self.model

    @property
    def model_asked(self) -> Model:
        """With the laws that the indices are for."""
        if self.route == HELD:
            return self._narrowed(1e-6, 1e-6)
        return self._narrowed(0.5, 0.9) if self.route == "narrower laws" else self.model

    def _narrowed(self, least: float, most: float) -> Model:
        """One or two of the leading uniform inputs keep such a share of their range."""
        rng, laws = np.random.default_rng([self.seed, 2]), self.model.laws
        leaders = dict.fromkeys(i for term in self.model.terms for i in term.curves)
        uniform = [i for i in leaders if laws[i]["distribution"] == "uniform"]
        ranges = {}
        for i in uniform[: rng.integers(1, 3)]:
            width = rng.uniform(least, most)
            low = rng.uniform(0, 1 - width)
            ranges[i] = (low, low + width)
        return replace(self.model, ranges=ranges)


def draw_study(seed: int, most_inputs: int = 50, most_runs: int = 2000, route: str = "") -> Study:
    """Sizes are even on a logarithmic scale, from 2 inputs and 40 runs."""
    rng = np.random.default_rng([seed, 0])
    drawn_route = str(rng.choice(list(ROUTES), p=list(ROUTES.values())))
    route = route or drawn_route
    if route in ("order 2", "rows for totals"):  # their least sizes grow with the inputs
        most_inputs = min(most_inputs, _MOST_FOR_PAIRS)
    inputs = round(2 * (most_inputs / 2) ** rng.random())
    runs = round(40 * (most_runs / 40) ** rng.random())
    model, noise = draw_model(rng, inputs), ""
    if model.noise_sd:
        can_replicate = not route.startswith("existing runs")
        noise = str(rng.choice(["undeclared", "declared", "replicates"][: 2 + can_replicate]))
    if route == "existing runs, no spec":
        model = replace(model, groups=[])
    least = {"order 2": 4 * inputs**2, "rows for totals": 10 * (inputs + 2)}.get(route, 0)
    runs = max(runs, least) * (2 if noise == "replicates" else 1)
    failures, share = "", 0.0
    if rng.random() < _FAILURE_CHANCE:
        failures, share = str(rng.choice(["at random", "in a corner"])), rng.uniform(0.01, 0.1)
    return Study(seed, model, route, min(runs, max(most_runs, 2 * least)), noise, failures, share)


def analysis_of(study: Study, listener: Listener) -> Analysis:
    options = study.options
    if study.route.startswith("existing runs"):
        rng = np.random.default_rng([study.seed, 3])
        rows = study.model.rows_at(rng.random((study.runs, len(study.model.laws))))
        laws = load_laws(study.spec) if study.route == "existing runs" else None
        runs = given_runs(rows, study.outputs(rows), Picks(), laws.spec if laws else None)
        return estimate_existing_runs(runs, laws, options, listener)
    setup = Setup.new(load_spec(study.spec, design={"runs": study.runs, "seed": study.seed}))
    if not study.route.endswith("laws"):
        return analyze_in_memory(setup, study.outputs, options, listener)
    plain = Options("pick-freeze", max_failed=options.max_failed)
    results = analyze_in_memory(setup, study.outputs, plain, Listener()).results
    laws = other_laws(load_spec(study.spec | study.model_asked.spec), setup)
    return analyze_results(setup, results, options, listener, laws)


def answers(study: Study) -> pd.DataFrame:
    """A row for each interval, with its truth. There are none if the study is refused."""
    listener, model = Collector(Listener()), study.model_asked
    try:
        analysis = analysis_of(study, listener)
    except SobolrepError:
        return pd.DataFrame()
    indices = analysis.table[["kind", "factor", "estimate", "low", "high", "note"]].copy()
    indices["truth"] = [_truth(study, model, row) for row in indices.itertuples()]
    indices["slack"] = _REFERENCE_ERROR
    indices["shapes"] = [model.shapes(set(name.split(":"))) for name in indices["factor"]]
    statistics = pd.DataFrame(analysis.statistics(["y"])["y"], columns=["estimate", "low", "high"])
    statistics = statistics.assign(kind="statistics", factor=STATISTICS, truth=model.statistics())
    statistics["slack"] = np.array([0, 0, 1, 1, 1]) * _QUANTILE_ERROR * model.variance**0.5
    statistics["slack"] += _REFERENCE_ERROR
    statistics["shapes"] = [set() for _ in STATISTICS]
    rows = pd.concat([indices, statistics], ignore_index=True).dropna(subset="estimate")
    rows["covered"] = holds(rows, rows["low"], rows["high"])
    rows["warnings"] = [[*listener.warnings, *analysis.doubts]] * len(rows)
    return rows.assign(seed=study.seed, explained=analysis.explained.get("y", np.nan))


def holds(rows: pd.DataFrame, low: Floats, high: Floats) -> pd.Series:
    return rows["truth"].between(low - rows["slack"], high + rows["slack"])


def _truth(study: Study, model: Model, row: Any) -> float:
    """Where noise is not measured, some totals include it; see docs/estimator.md."""
    index = model.index(row.kind, set(row.factor.split(":")))
    is_paired_total = row.kind == "total" and not row.note.startswith("from the fit")
    if is_paired_total and study.noise != "replicates":
        return index + model.index("noise", set())
    return index
