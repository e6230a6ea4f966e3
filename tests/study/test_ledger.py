"""Where each run stands, when the journals say several things of it."""

from pathlib import Path

import pytest
from helpers import ran, recorded

from sobolrep import SobolrepError
from sobolrep.study import journal
from sobolrep.study.folder import Study
from sobolrep.study.ledger import Ledger, State

JOURNAL = Path("study/journal/main.jsonl")
FAILURE = {"failure": {"cause": "exit code 1", "finished": False}}


@pytest.fixture
def rewrite(cli):
    """Leave only these (run, result) in the journal of a study of eight runs."""
    ran(cli, model={"formula": "a + b"})
    _, header = next(journal.entries(JOURNAL))

    def write(*results):
        lines = [header, *({"run": run, "seconds": 2} | result for run, result in results)]
        JOURNAL.write_bytes(b"".join(map(journal.encode, lines)))
        return Ledger.of(Study.open(Path("study")))

    return write


def gave(y):
    return {"outputs": {"y": y}}


def test_a_result_beats_a_failure_and_a_later_result_an_earlier(rewrite):
    results = [(1, FAILURE), (1, gave(1)), (2, gave(2)), (2, FAILURE), (3, gave(0)), (3, gave(3))]
    ledger = rewrite(*results, (8, FAILURE), (9, gave(9)))  # the design has no run 9
    assert recorded() == {1: [1], 2: [2], 3: [3], 8: None}
    assert list(ledger.own_runs(State.PENDING)) == [4, 5, 6, 7]
    assert ledger.seconds == 2 * 7


def test_a_journal_that_is_cut_while_it_is_read_gives_no_other_runs_result(rewrite):
    ledger = rewrite((1, gave(1)), (2, gave(2)))
    for left in ([(1, gave(1))], [(1, gave(1)), (3, gave(3))]):
        rewrite(*left)
        with pytest.raises(SobolrepError, match="just been stopped"):
            dict(ledger.entries(iter([1, 2])))
