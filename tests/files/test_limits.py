"""Limits on tables hold, and a table is parsed once however many outputs use it."""

import signal
import threading
from pathlib import Path

import openpyxl
import pytest
from helpers import ran, read_output, table, write_spec

from sobolrep import InputError, limits
from sobolrep.errors import RunFailed
from sobolrep.files import headers, tables
from sobolrep.readers import READERS
from sobolrep.readers.table import read_columns
from sobolrep.simulator import local, reading

ROWS = "t,q\n" + "".join(f"{t},1\n" for t in range(9))


@pytest.mark.parametrize("block", [{}, {"from": "t,q"}])
def test_a_table_may_reach_the_limit_on_lines_and_not_pass_it(monkeypatch, block):
    monkeypatch.setattr(limits, "RESULT_LINES", 10)
    output = {"column": "q", "reduce": "sum"} | block
    assert read_output(ROWS, output) == 9
    with pytest.raises(RunFailed, match=r"over the limit of .*10 lines"):
        read_output(ROWS + "9,1\n", output)


def test_data_is_refused_at_the_first_row_too_many(monkeypatch):
    monkeypatch.setattr(limits, "DATA_VALUES", 8)
    Path("data").write_text(ROWS.replace("1\n", "1.5\n") + "never read\n")
    with pytest.raises(InputError, match="over the limit of 8 rows"):
        read_columns(Path("data"), "q", None, {})


def test_a_workbook_with_a_far_cell_is_not_padded_without_end(monkeypatch):
    monkeypatch.setattr(limits, "WORKBOOK_CELLS", 1000)
    book = openpyxl.Workbook()
    book.active["ZZ1"], book.active["A2"] = 1, 2
    book.save("wide.xlsx")
    with pytest.raises(InputError, match="over the limit of 1,000 cells"):
        tables.read_table(Path("wide.xlsx"))


def test_a_log_that_is_read_as_a_table_gets_advice(monkeypatch):
    monkeypatch.setattr(limits, "STRAY_LINES", 5)
    log = "Step Press\n0 1.5\n1 2.5\n" + "a remark that goes on\n" * 6
    with pytest.raises(RunFailed, match=r"over 5 lines .* `from` and `until`"):
        read_output(log, {"column": "Press"})


def test_many_outputs_share_one_parse(cli, monkeypatch):
    calls = []
    original = headers.Splitting._heading
    monkeypatch.setattr(
        headers.Splitting, "_heading", lambda *arguments: calls.append(1) or original(*arguments)
    )
    Path("given").write_text("a,b,c,d\n1,2,3,4\n")
    model = {"command": "cat {{spec_dir}}/given"}
    ran(cli, model=model, outputs={f"{name}_out": {"column": name} for name in "abcd"})
    assert table("study/outputs.csv").loc[1].tolist() == [1, 2, 3, 4]
    for_four = len(calls)
    Path("study").rename("first")
    ran(cli, model=model, outputs={"a_out": {"column": "a"}})
    assert for_four == len(calls) - for_four


def test_whatever_a_reader_raises_fails_only_the_run(monkeypatch):
    monkeypatch.setitem(READERS, "column", READERS["column"]._replace(read=lambda *_: [][0]))
    with pytest.raises(RunFailed, match="reader failed: y: IndexError"):
        read_output(ROWS, {"column": "q"})


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="Windows has no such signal")
def test_a_signal_does_not_wait_for_a_reader(cli, monkeypatch):
    job_ended, read = threading.Event(), []

    def endless(*_):
        signal.pthread_kill(threading.main_thread().ident, signal.SIGTERM)
        read.append(job_ended.wait(30))
        raise RunFailed("too late")

    monkeypatch.setattr(reading, "extract_with_extent", endless)
    monkeypatch.setattr(local, "_LEAVE_SECONDS", 0.01)
    cli("design", write_spec(model={"command": "echo 1"}), "-o", "study")
    assert "Interrupted" in cli("run", "study", "-j", 1, code=1).stderr
    assert not read
    job_ended.set()
