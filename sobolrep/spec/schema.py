"""The keys of a spec and their types. The descriptions feed the JSON Schema."""

import os
import re
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from sobolrep import limits
from sobolrep.errors import suggest
from sobolrep.spec.placeholders import split_command
from sobolrep.spec.source import DECIMAL

REDUCTIONS = (
    *("abs", "mean", "median", "var", "sd", "min", "max", "sum", "count"),
    *("first", "last", "integral", "argmin", "argmax"),
)
_PERCENTILE = r"p(100|[0-9]{1,2}(\.[0-9]+)?)"
_ESCAPE = "" if os.name == "nt" else "\\"


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number")
    return value


def _one_value(value: Any) -> Any:
    if not isinstance(value, str | int | float):
        raise ValueError("must be a single number or word")
    return value


def _listed(value: Any) -> Any:
    return value if isinstance(value, list | tuple) else [value]


def _arguments(value: Any) -> Any:
    """Split like a shell line. On Windows a backslash is a path separator, not an escape."""
    if not isinstance(value, str):
        return value
    try:
        return split_command(value, _ESCAPE)
    except ValueError:
        raise ValueError("has a quote that is never closed; close it, or give a list") from None


def _reduction(value: Any) -> Any:
    is_percentile = isinstance(value, str) and re.fullmatch(_PERCENTILE, value)
    if value not in REDUCTIONS and not is_percentile:
        raise ValueError(f"{value!r} is not known; {suggest(str(value), [*REDUCTIONS, 'p95'])}")
    return value


def _match(value: Any) -> Any:
    if value not in ("first", "last", "all") and not (type(value) is int and value > 0):
        raise ValueError(f"must be first, last, all or a number from 1, not {value!r}")
    return value


def _pattern(value: Any) -> Any:
    if isinstance(value, dict) and ("file" not in value or value.keys() - {"file", "regex"}):
        raise ValueError("must be a regex, or like {file: run.log, regex: diverged}")
    return value


def _wanted(value: Any) -> Any:
    if isinstance(value, dict) and (not value or value.keys() - {"min", "max"}):
        raise ValueError("must be a value, a list of values, or a range like {min: 1, max: 5}")
    return value


def _limit(value: Any) -> Any:
    if value != "before" and type(value) not in (int, float):
        raise ValueError("must be a number, or `before` for the value at the nominal inputs")
    return value


Number = Annotated[float, BeforeValidator(_not_boolean), Field(allow_inf_nan=False)]
Bound = Annotated[float, BeforeValidator(_not_boolean)]
Positive = Annotated[Number, Field(gt=0)]
Whole = Annotated[int, BeforeValidator(_not_boolean), Field(ge=0)]
Count = Annotated[int, BeforeValidator(_not_boolean), Field(ge=1, le=limits.RUNS)]
Scalar = Annotated[bool | int | float | str, BeforeValidator(_one_value)]
Texts = Annotated[tuple[str, ...], BeforeValidator(_listed, json_schema_input_type=str | list[str])]
Command = Annotated[
    tuple[str, ...],
    BeforeValidator(_arguments, json_schema_input_type=str | list[str | float]),
]
Method = Literal[
    "auto",
    "lhs",
    "sobol-lhs",
    "nested-lhs",
    "collision-free-lhs",
    "tang-lhs",
    "maximin-lhs",
    "discrepancy-lhs",
    "monte-carlo",
    "sobol",
    "additive-sobol",
    "bratley-fox-sobol",
    "oa",
    "algebraic-oa",
    "accept-reject-oa",
]
Scheme = Literal["replicated", "saltelli", "saltelli2", "owen", "sobol"]
ChainSampling = Literal["subdivision", "sorted-sobol", "uniform"]
Reduction = Annotated[
    str, BeforeValidator(_reduction), Field(pattern=f"^({'|'.join(REDUCTIONS)}|{_PERCENTILE})$")
]
Numbers = Annotated[
    tuple[Number, ...], BeforeValidator(_listed, json_schema_input_type=float | list[float])
]
Places = Annotated[tuple[Number | str, ...], BeforeValidator(_listed)]
ARRAY_METHODS = ("oa", "algebraic-oa", "accept-reject-oa")


class Section(BaseModel):
    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        use_attribute_docstrings=True,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _skip_empty_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        return {key: value for key, value in data.items() if value is not None}


class Described(Section):
    label: str | None = None
    """What to call it in tables and reports."""
    unit: str | None = None


class Law(Described):
    """An input's probability distribution. One from scipy.stats takes SciPy's parameter names."""

    model_config = ConfigDict(extra="allow")

    distribution: str
    """uniform, loguniform, normal, lognormal, triangular, beta, gamma, weibull, integer,
    categorical, empirical, or the name of a scipy.stats distribution."""
    low: Bound | None = None
    """Lower end; truncates a distribution that has none of its own."""
    high: Bound | None = None
    """Upper end; truncates a distribution that has none of its own."""
    values: tuple[Scalar, ...] | None = None
    """The categories, or the data of an empirical distribution."""
    file: str | None = None
    """A table that contains an empirical distribution's data, relative to the spec."""
    column: str | None = None
    """That table's column, by name or by position from 1."""
    weights: tuple[Positive, ...] | None = None
    """Relative probabilities of the categories."""
    nominal: Scalar | None = None
    """The value that `check` tries and `calibrate` starts from. Default: the median."""

    @model_validator(mode="before")
    @classmethod
    def _forgive_case_and_quotes(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        texts = {key: value for key, value in data.items() if isinstance(value, str)}
        numbers = {
            key: float(text)
            for key, text in texts.items()
            if key not in cls.model_fields and DECIMAL.fullmatch(text)
        }
        return (
            data
            | numbers
            | {key: text.lower() for key, text in texts.items() if key == "distribution"}
        )

    @property
    def parameters(self) -> dict[str, Any]:
        """The keys that decide the distribution."""
        aside = {"distribution", "nominal", "label", "unit", "file", "column"}
        return self.model_dump(exclude_none=True, exclude=aside)

    @property
    def categories(self) -> tuple[Scalar, ...] | None:
        return None if self.distribution == "empirical" else self.values


class Group(Section):
    """Inputs that share one index."""

    inputs: tuple[str, ...]
    correlation: tuple[tuple[Number, ...], ...] | None = None
    """The correlation matrix of a Gaussian copula."""


def _group(value: Any) -> Any:
    return {"inputs": value} if isinstance(value, list | tuple) else value


class DesignOptions(Section):
    runs: Count | None = None
    """The budget of simulator runs; with `stop`, the first block's."""
    seed: Whole | None = None
    """Default: one is drawn and recorded."""
    method: Method = "auto"
    scheme: Scheme | None = None
    """Which rows are run. Default: replicated, or saltelli with `total`."""
    levels: Annotated[Count, Field(ge=2, le=2500)] | None = None
    """Levels of an orthogonal array: a prime power."""
    block_size: Annotated[Count, Field(ge=2)] | None = None
    """Rows in each block of additive-sobol: a power of two."""
    fresh_values: bool = True
    """false keeps one set of values for all blocks, as the papers do."""
    relabelling: Literal["each-block", "once"] = "each-block"
    """How often nested arrays draw the permutation of levels that makes their replicate."""
    chains: ChainSampling = "subdivision"
    """How ordered chains are sampled."""


class Stop(Section):
    """When a growing study is accurate enough."""

    tolerance: Annotated[Number, Field(gt=0, lt=1)]
    """The error that is accepted on each index (epsilon)."""
    max_runs: Count = 100_000
    rule: Literal["auto", "width", "differences", "walsh"] = "auto"
    steps: Count = 3
    """differences: how many successive changes must stay under the tolerance (l0)."""
    max_blocks: Count | None = None
    """The most blocks to run (Lmax)."""
    variant: Literal["A.a", "A.b", "B"] | None = None
    """walsh: default A.b with `total`, otherwise B."""
    as_published: bool = False
    """walsh: true runs algorithm 1 of the error bounds paper unmodified."""


Estimator = Literal[
    "auto",
    "corrected",
    "pick-freeze",
    "janon",
    "sobol",
    "correlation1",
    "correlation2",
    "oracle1",
    "oracle2",
    "saltelli",
    "walsh",
    "given-data",
]
KindName = Literal["first", "closed", "interaction", "total", "shapley", "noise"]


def _kinds(value: Any) -> Any:
    return value.replace(",", " ").split() if isinstance(value, str) else value


class EstimateDefaults(Section):
    """Defaults for the flags of the same names. They can be changed after the runs."""

    kinds: Annotated[
        tuple[KindName, ...] | None,
        BeforeValidator(_kinds, json_schema_input_type=str | list[KindName]),
    ] = None
    """Kinds of index to add: total, interaction, closed or shapley."""
    failed_value: Numbers | None = None
    """Output values that mark a failed run."""
    max_failed: Annotated[Number, Field(ge=0, le=1)] | None = None
    """The largest share of failed runs to go on with."""
    estimator: Estimator | None = None
    interval: Literal["percentile", "gaussian", "asymptotic"] | None = None
    level: Annotated[Number, Field(gt=0, lt=1)] | None = None
    resamples: Annotated[Whole, Field(ge=20, le=limits.RESAMPLES)] | None = None
    standardise: bool | None = None
    centre: bool | None = None


class Batch(Section):
    """One call of the program takes many rows."""

    size: Count = 100
    inputs: str = "inputs.csv"
    """The table that is written for the program: `run` and the inputs."""
    outputs: str = "outputs.csv"
    """The table that the program writes: `run` and the outputs."""


class FilePattern(Section):
    """A regular expression in a file that the run writes; without one, the file itself."""

    file: str
    regex: str = ""


Patterns = Annotated[
    tuple[Annotated[str | FilePattern, BeforeValidator(_pattern)], ...],
    BeforeValidator(_listed, json_schema_input_type=str | FilePattern | list[str | FilePattern]),
]


class Model(Section):
    """How to run the simulator once."""

    command: Command | None = None
    commands: tuple[Command, ...] | None = None
    """Several commands, run in turn."""
    formula: str | None = None
    """The output as a formula of the inputs. Read by `exact`, and run if there is no command."""
    templates: dict[str, str] = {}
    """A file in the run's folder: its template, relative to the spec."""
    copied: Texts = Field(default=(), alias="copy")
    """Files and folders copied into each run's folder. `folder/.` copies a folder's contents."""
    exclude: Texts = ()
    """File names that are not copied, such as *.L1S."""
    link: Texts = ()
    """Large read-only files and folders, linked instead of copied."""
    stdin: str | None = None
    """Text for the standard input of each command."""
    env: dict[str, str] = {}
    timeout: Positive | None = None
    """Seconds for all the commands of one run."""
    fail_if: Patterns = ()
    """Regular expressions; a run fails if it prints any."""
    success_if: Patterns = ()
    """Regular expressions; a run fails unless it prints all."""
    exit_codes: Annotated[
        tuple[int, ...], BeforeValidator(_listed, json_schema_input_type=int | list[int])
    ] = (0,)
    retries: Annotated[Whole, Field(le=100)] = 0
    stochastic: bool = False
    """true runs identical rows separately."""
    replicates: Annotated[Count, Field(le=1000)] | None = None
    """Runs of each row, each with its own {{seed}}. From 2, they measure the noise."""
    keep: Literal["outputs", "all", "failed"] = "outputs"
    """What stays of a good run: its logs and result files, everything, or nothing."""
    batch: Batch | None = None
    dakota: bool = False
    """Call the command as a Dakota analysis driver."""

    @property
    def command_lines(self) -> tuple[tuple[str, ...], ...]:
        return self.commands or ((self.command,) if self.command else ())

    @property
    def can_run(self) -> bool:
        """Otherwise it only says how random a model is that runs elsewhere."""
        return bool(self.command_lines or self.formula)

    @property
    def randomness(self) -> "Model | None":
        """What is left of it when a Python function takes its place."""
        keys = self.model_dump(include={"replicates", "stochastic"}, exclude_defaults=True)
        return Model(**keys) if keys else None


class Range(Section):
    """Both ends are included."""

    min: Scalar | None = None
    max: Scalar | None = None


Wanted = Annotated[Scalar | tuple[Scalar, ...] | Range, BeforeValidator(_wanted)]


def _along(value: Any) -> Any:
    if not isinstance(value, list | tuple):
        return value
    if not value or any(type(name) not in (str, int) for name in value):
        raise ValueError("must be a name, or a list of columns like [sector, zone]")
    if len(set(value)) < len(value):
        raise ValueError("names a column twice; give each once")
    return value[0] if len(value) == 1 else value


Along = Annotated[str | tuple[str, ...] | None, BeforeValidator(_along)]


class Observed(Section):
    """Measured data: `file` and `column`, or `values`."""

    file: str | None = None
    """A table, relative to the spec."""
    column: str | None = None
    along: Along = None
    """The column, or the columns, that say when or where each value was measured."""
    dates: Literal["day-first", "month-first"] | None = None
    """How a table writes a date like 01/02/2024."""
    where: dict[str, Wanted] = {}
    ignore: Numbers = ()
    """Values that mark a gap."""
    values: Annotated[tuple[Number | None, ...], BeforeValidator(_listed)] = ()
    at: Places = ()
    """When or where each of `values` was measured."""


def _observed(value: Any) -> Any:
    return value if isinstance(value, dict) else {"values": value}


class Output(Described):
    """Where a result stands, and how it becomes one number or a vector."""

    file: str | None = None
    """A file in the run's folder; it may contain placeholders and *. Default: standard output."""
    regex: str | None = None
    """Its one group, or else the whole match, is the number."""
    json_path: str | None = Field(default=None, alias="json")
    """A path such as results.flows[0].peak or results.flows[*].peak."""
    column: str | None = None
    """A table's column, by name or by position from 1."""
    xpath: str | None = None
    """An XPath such as //tripinfo/@timeLoss."""
    variable: str | None = None
    """An array in a NetCDF, HDF5, MATLAB or npz file, or a part of it such as head[:, 2]."""
    sql: str | None = None
    """A query of an SQLite file."""
    start: str | None = Field(default=None, alias="from")
    """A regular expression for the first line of a block."""
    until: str | None = None
    """A regular expression for the first line after that block."""
    match: Annotated[Literal["first", "last", "all"] | int, BeforeValidator(_match)] | None = None
    """Which block, match or file to take, when there are several."""
    where: dict[str, Wanted] = {}
    """Keep the rows in which these columns have this value, one of these, or one in this range."""
    ignore: Numbers = ()
    """Sentinel values that are left out."""
    along: Along = None
    """Where the times, places or names of a series stand. A table may give several columns."""
    axis: Described | None = None
    """A label and a unit for the axis of a series, in the report."""
    dates: Literal["day-first", "month-first"] | None = None
    """How a table writes a date like 01/02/2024."""
    at: Places = ()
    """Where to interpolate a series. Default: one grid that all runs cover."""
    reduce: Annotated[
        tuple[Reduction, ...],
        BeforeValidator(_listed, json_schema_input_type=Reduction | list[Reduction]),
    ] = ()
    """Applied in turn."""
    formula: str | None = None
    """The output as a formula of other outputs, and of the inputs."""
    compare: str | None = None
    """Another output, to score against `observed`."""
    observed: (
        Annotated[
            Observed,
            BeforeValidator(
                _observed, json_schema_input_type=Observed | float | list[float | None]
            ),
        ]
        | None
    ) = None
    score: Literal["rmse", "mae", "bias", "nse", "kge"] | None = None
    """Default: rmse."""

    @property
    def given(self) -> dict[str, Any]:
        """The keys that decide its value, as the spec spells them."""
        for_readers = {"label", "unit", "axis"}
        return self.model_dump(by_alias=True, exclude_defaults=True, exclude=for_readers)

    @property
    def along_columns(self) -> tuple[str, ...]:
        if isinstance(self.along, tuple):
            return self.along
        return (self.along,) if self.along else ()

    @property
    def single_along(self) -> str | None:
        """For the readers that take no list."""
        assert not isinstance(self.along, tuple)
        return self.along

    @property
    def is_computed(self) -> bool:
        """From other outputs, whenever a table is made; so it is in no journal."""
        return self.formula is not None or self.compare is not None


def _outputs(value: Any) -> Any:
    if isinstance(value, list | tuple) and all(isinstance(name, str) for name in value):
        value = dict.fromkeys(value)
    if isinstance(value, dict):
        return {name: {} if output is None else output for name, output in value.items()}
    return value


class Cluster(Section):
    """Where runs go. Give `scheduler` or `kind`."""

    scheduler: str | None = None
    """The address of a running Dask scheduler."""
    kind: Literal["slurm", "pbs", "sge"] | None = None
    jobs: Count = 1
    cores: Count = 1
    """Runs at a time in each job."""
    memory: str = "2GB"
    walltime: str | None = None
    queue: str | None = None
    account: str | None = None
    interface: str | None = None
    """The network interface to listen on. Default: loopback only."""
    options: dict[str, Any] = {}
    """Further arguments for dask-jobqueue."""


class Update(Section):
    """Set a constant from an output after each round of calibration."""

    output: str
    tolerance: Positive = 0.01
    """The relative change under which the constant has settled."""
    min: float | None = None
    max: float | None = None
    """A new value beyond `min` or `max` is replaced by that bound."""

    @model_validator(mode="after")
    def _in_order(self) -> "Update":
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("`min` is above `max`; swap them")
        return self

    def within(self, value: float) -> float:
        if self.min is not None and value < self.min:
            return self.min
        return self.max if self.max is not None and value > self.max else value


class Limit(Section):
    """`before` stands for the output's value at the nominal inputs."""

    min: Annotated[Number | Literal["before"], BeforeValidator(_limit)] | None = None
    max: Annotated[Number | Literal["before"], BeforeValidator(_limit)] | None = None


class Calibrate(Section):
    """Give one of `minimize`, `maximize` and `match`."""

    minimize: str | None = None
    maximize: str | None = None
    match: dict[str, Number | tuple[Number | None, ...]] = {}
    """Outputs and their target values; for a vector, one for each step."""
    limits: dict[str, Limit] = {}
    """Bounds that other outputs must keep."""
    outputs: Texts = ()
    """The outputs that selection looks at. Default: those of the objective."""
    threshold: Annotated[Number, Field(ge=0, le=1)] = 0.1
    select: Texts = ()
    """Inputs or factors to optimise, instead of selecting by threshold."""
    max_runs: Annotated[Count, Field(ge=3, le=5000)] = 200
    """Runs after the sensitivity analysis, over all rounds."""
    min_improvement: Annotated[Number, Field(ge=0)] = 1e-5
    """Stop under this expected improvement, relative to the objective's spread."""
    update: dict[str, Update] = {}
    max_rounds: Count = 5


class Spec(Section):
    """A sobolrep study."""

    title: str | None = None
    inputs: dict[str, Law] = Field(default_factory=dict)
    constants: dict[str, Scalar] = {}
    derived: dict[str, str] = {}
    """Formulas of the inputs, for placeholders and other formulas. They have no index."""
    groups: dict[
        str, Annotated[Group, BeforeValidator(_group, json_schema_input_type=Group | list[str])]
    ] = {}
    constraints: Texts = ()
    """Linear relations such as `a <= b <= c`, `2*a + b <= 1.5` or `a + b + c = 1`."""
    order: Literal[1, 2] = 1
    """2 adds closed second-order and interaction indices."""
    total: bool | tuple[str, ...] = False
    """true adds total indices; a list adds them for those factors."""
    design: DesignOptions = DesignOptions()
    stop: Stop | None = None
    estimate: EstimateDefaults = EstimateDefaults()
    model: Model | None = None
    outputs: Annotated[
        dict[str, Output],
        BeforeValidator(_outputs, json_schema_input_type=dict[str, Output | None] | list[str]),
    ] = {}
    """Each output and where it stands. A list of names will do for batch and Dakota programs."""
    cluster: Cluster | None = None
    calibrate: Calibrate | None = None

    def as_data(self, *sections: str) -> dict[str, Any]:
        """Plain data that validates back to this spec, or to some of its sections."""
        return self.model_dump(by_alias=True, exclude_defaults=True, include=set(sections) or None)

    @property
    def read_outputs(self) -> dict[str, Output]:
        """Those that a run gives."""
        return {name: output for name, output in self.outputs.items() if not output.is_computed}

    @property
    def replicates(self) -> int:
        return (self.model and self.model.replicates) or 1

    @property
    def is_stochastic(self) -> bool:
        return bool(self.model and (self.model.stochastic or self.model.replicates))

    @property
    def walsh_variant(self) -> str | None:
        if self.stop is None or self.stop.rule != "walsh":
            return None
        return self.stop.variant or ("A.b" if self.total else "B")
