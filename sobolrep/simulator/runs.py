"""What goes into a run and what comes out."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol

from sobolrep.outputs.extents import Extent
from sobolrep.outputs.values import Value


class Row(NamedTuple):
    run: int
    values: dict[str, str]  # as the simulator reads them


@dataclass(frozen=True)
class Failure:
    cause: str  # short, the same for all failures of a kind
    detail: str = ""
    finished: bool = False  # every command ran, so the files can be read again
    log: str = ""


@dataclass(frozen=True)
class RunResult:
    row: Row
    outputs: dict[str, Value] | None
    failure: Failure | None = None
    seconds: float = 0
    folder: str = ""  # below the folder of all runs
    absent: tuple[str, ...] = ()  # the files of `fail_if` that the run did not write
    extents: dict[str, Extent] = field(default_factory=dict)  # of the outputs that were reduced


Calls = Iterator[list[Row]]  # the rows for each call of the model
Record = Callable[[list[RunResult]], None]


class Executor(Protocol):
    """Takes calls as workers come free, and records each before its worker takes another."""

    workers: int
    rows_per_call: int

    def run(self, calls: Calls, record: Record) -> None: ...

    def close(self) -> None: ...
