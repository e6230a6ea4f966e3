"""The keys of a spec and their types. The descriptions feed the JSON Schema."""

import os
import shlex
from typing import Annotated, Any, Literal

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, model_validator

from sobolrep import limits
from sobolrep.spec.placeholders import without_padding
from sobolrep.spec.source import DECIMAL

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
    words = shlex.shlex(without_padding(value), posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", _ESCAPE
    try:
        return list(words)
    except ValueError:
        raise ValueError("has a quote that is never closed; close it, or give a list") from None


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
    "monte-carlo",
    "sobol",
    "additive-sobol",
    "oa",
    "algebraic-oa",
    "accept-reject-oa",
]
Scheme = Literal["replicated", "saltelli", "saltelli2", "owen", "sobol"]
ChainSampling = Literal["subdivision", "sorted-sobol", "uniform"]
Reduction = Literal["abs", "mean", "var", "sd", "min", "max", "sum", "first", "last"]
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


class Law(Section):
    """An input's probability law. A scipy.stats law takes its parameters by SciPy's names."""

    model_config = ConfigDict(extra="allow")

    distribution: str
    """uniform, loguniform, normal, lognormal, triangular, beta, gamma, weibull, integer,
    categorical, or the name of a scipy.stats law."""
    low: Bound | None = None
    """Lower end; truncates a law that has none of its own."""
    high: Bound | None = None
    """Upper end; truncates a law that has none of its own."""
    values: tuple[Scalar, ...] | None = None
    """The categories."""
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
        """Every key that was given, other than `distribution` and `nominal`."""
        return self.model_dump(exclude_none=True, exclude={"distribution", "nominal"})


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


class Batch(Section):
    """One call of the program takes many rows."""

    size: Count = 100
    inputs: str = "inputs.csv"
    """The table that is written for the program: `run` and the inputs."""
    outputs: str = "outputs.csv"
    """The table that the program writes: `run` and the outputs."""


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
    fail_if: Texts = ()
    """Regular expressions; a run fails if it prints any."""
    success_if: Texts = ()
    """Regular expressions; a run fails unless it prints all."""
    exit_codes: Annotated[
        tuple[int, ...], BeforeValidator(_listed, json_schema_input_type=int | list[int])
    ] = (0,)
    retries: Annotated[Whole, Field(le=100)] = 0
    stochastic: bool = False
    """true runs identical rows separately."""
    keep: Literal["outputs", "all", "failed"] = "outputs"
    """What stays of a good run: its logs and result files, everything, or nothing."""
    batch: Batch | None = None
    dakota: bool = False
    """Call the command as a Dakota analysis driver."""

    @property
    def command_lines(self) -> tuple[tuple[str, ...], ...]:
        return self.commands or ((self.command,) if self.command else ())


class Output(Section):
    """Where a result stands, and how it becomes one number or a vector."""

    file: str | None = None
    """A file in the run's folder. Default: standard output."""
    regex: str | None = None
    """Its one group, or else the whole match, is the number."""
    match: Literal["first", "last", "all"] | None = None
    """Which match to take, when there are several."""
    json_path: str | None = Field(default=None, alias="json")
    """A path such as results.flows[0].peak or results.flows[*].peak."""
    column: str | None = None
    """A table's column, by name or by position from 1."""
    where: dict[str, Scalar] = {}
    """Keep the table's rows in which these columns have these values."""
    ignore: Annotated[
        tuple[Number, ...], BeforeValidator(_listed, json_schema_input_type=float | list[float])
    ] = ()
    """Sentinel values that are left out."""
    reduce: Annotated[
        tuple[Reduction, ...],
        BeforeValidator(_listed, json_schema_input_type=Reduction | list[Reduction]),
    ] = ()
    """Applied in turn."""

    @property
    def given(self) -> dict[str, Any]:
        """The keys that are set, as the spec spells them."""
        return self.model_dump(by_alias=True, exclude_defaults=True)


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


class Calibrate(Section):
    """Give one of `minimize`, `maximize` and `match`."""

    minimize: str | None = None
    maximize: str | None = None
    match: dict[str, Number] = {}
    """Outputs and their target values."""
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

    inputs: dict[str, Law] = Field(default_factory=dict)
    constants: dict[str, Scalar] = {}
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
    def walsh_variant(self) -> str | None:
        if self.stop is None or self.stop.rule != "walsh":
            return None
        return self.stop.variant or ("A.b" if self.total else "B")
