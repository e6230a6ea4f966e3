"""Tables as people save them give the clean file's result, or a message with file and line."""

import contextlib
import io
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from helpers import made_of, table, uniform, write_spec
from hypothesis import given, settings
from hypothesis import strategies as st

from sobolrep import InputError
from sobolrep.files.tables import read_table

INPUTS = {
    "débit": uniform(),
    "soil": {"distribution": "categorical", "values": ["010", "Sand"]},
    "k": uniform(1e-6, 2e-6),
}
NUMBERS = st.floats(-1e6, 1e6)


@pytest.fixture
def runs(cli):
    cli("design", write_spec(runs=40, inputs=INPUTS), "-o", "study")
    rows = table("study/design.csv", dtype={"soil": str})
    return rows.assign(y=np.round(2500 * rows["débit"] + 1e8 * rows["k"] - 300, 4))


def read(cli, *contents, code=0):
    names = [f"saved{i}.csv" for i in range(len(contents))]
    for name, content in zip(names, contents, strict=True):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
    result = cli(
        "estimate",
        "study",
        "--outputs",
        *names,
        "--estimator",
        "pick-freeze",
        "--resamples",
        20,
        code=code,
    )
    return result.stderr if code else table("study/collected.csv").iloc[:, 0].tolist()


def workbook(frame, notes=False):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    if notes:
        book.active.append(["Made on Monday"])
    sheet = book.create_sheet("results")
    for row in (["Results"], [], ["run", *frame], *frame.itertuples()):
        sheet.append([None, *row])
    book.save(buffer)
    return buffer.getvalue()


FORMS = {
    "mark": lambda r: r.to_csv().encode("utf-8-sig"),
    "utf-16 with tabs": lambda r: r.to_csv(sep="\t", lineterminator="\r\n").encode("utf-16"),
    "code page": lambda r: r.to_csv().encode("cp1252"),
    "decimal commas": lambda r: r.to_csv(sep=";", decimal=","),
    "quoted decimal commas": lambda r: r.to_csv(decimal=","),
    "one column of decimal commas": lambda r: r["y"].to_csv(index=False, sep=";", decimal=","),
    "thousands": lambda r: r["y"].map("{:,.4f}".format).to_csv(),
    "excel's hint": lambda r: "sep=;\n" + r.to_csv(sep=";"),
    "aligned": lambda r: r.reset_index().to_string(index=False, float_format="%.12g"),
    "titles and empty rows": lambda r: (
        "Results of 12 May,,,,\n,,,,\n\n" + r.to_csv().replace("\n", "\n\n") + ",,,,\n"
    ),
    "case and padding": lambda r: r.to_csv(
        header=[" DÉBIT", "Soil ", "K", " Y "], index_label=" Run "
    ),
    "header-less column": lambda r: r["y"].to_csv(index=False, header=False),
    "header-less with ids": lambda r: r["y"][::-1].to_csv(header=False),
    "numpy's header": lambda r: "# run y\n" + r["y"].to_csv(sep=" ", header=False),
    "r's row names": lambda r: r.reset_index().to_csv(quoting=2),
    "r's write.table": lambda r: r[["y"]].to_csv(sep=" ", index_label=False, quoting=2),
    "units": lambda r: r.to_csv().replace("\n", "\n,m3/s,-,1/s,kN m\n", 1),
    "fortran": lambda r: r["y"].map(lambda y: f"{y:.12E}".replace("E", "D")).to_csv(),
    "a column of text": lambda r: r.assign(status="ok").to_csv(),
    "notes on two lines": lambda r: r.assign(notes='a 5" pipe,\nrusty').to_csv(),
    "joined with cat": lambda r: r[:15].to_csv() + r[15:].to_csv(),
    "xlsx": workbook,
    "xlsx with notes": lambda r: workbook(r, notes=True),
    "lost digits, shuffled, no ids": lambda r: r.assign(
        **{
            "débit": r["débit"].round(5),
            "k": r["k"].map("{:.2E}".format),
            "soil": r["soil"].str.lstrip("0").str.upper(),
        }
    )[::-1].to_csv(index=False),
}


@pytest.mark.parametrize("form", FORMS)
def test_ordinary_forms(cli, runs, form):
    assert read(cli, FORMS[form](runs)) == runs["y"].tolist()


def test_several_partial_files(cli, runs):
    assert (
        read(cli, runs[25:].to_csv(sep=";"), runs["y"][:30].rename("Y").to_csv())
        == runs["y"].tolist()
    )


@pytest.mark.parametrize(
    "spelling",
    ["", "NA", "n/a", "NaN", "-nan(ind)", "#N/A", "#DIV/0!", "null", "*****", "-", "Inf"],
)
def test_spellings_of_no_value(cli, runs, spelling):
    values = read(cli, runs["y"].astype(object).where(runs.index != 5, spelling).to_csv())
    np.testing.assert_array_equal(values, runs["y"].where(runs.index != 5))


@pytest.mark.parametrize(
    ("spoil", "expected"),
    [
        (
            lambda r: r["y"].astype(object).where(r.index != 5, "12 m").to_csv(),
            "line 6, column 'y': '12 m' is not a number",
        ),
        (lambda r: r["y"].to_csv() + "3,1.5\n", "line 42: run 3 appears again"),
        (lambda r: r.to_csv().replace("\n7,", "\n7\n", 1), "line 8: the row has 1 cells"),
        (
            lambda r: (1000 + r["y"].abs()).map("{:,.0f}".format).to_csv(sep="\t"),
            "line 2: the comma",
        ),
        (
            lambda r: r[["k", "y"]].to_csv(header=False, index=False),
            "line 1: the table has 2 columns and no header",
        ),
        (
            lambda r: r[["k", "y"]].set_axis(["y", "y"], axis=1).to_csv(),
            "two columns are called 'y'",
        ),
        (lambda r: r.assign(cost="$1.5").to_csv(), "line 2, column 'cost': '$1.5' is not a number"),
        (lambda r: "", "no rows of numbers"),
        (lambda r: workbook(r)[:900], "not a readable .xlsx"),
    ],
)
def test_what_is_ambiguous_or_broken_is_named(cli, runs, spoil, expected):
    message = read(cli, spoil(runs), code=2)
    assert "saved0.csv" in message
    assert expected in message


def test_a_design_saved_from_a_spreadsheet_still_serves(cli, runs):
    exact = Path("study/design.csv").read_bytes()
    runs.drop(columns="y").to_csv(
        "study/design.csv", sep=";", decimal=",", float_format="%.6g", encoding="cp1252"
    )
    assert read(cli, runs["y"].to_csv()) == runs["y"].tolist()
    cli("extend", "study", "--runs", 60)
    assert Path("study/design.csv").read_bytes().startswith(exact)


@pytest.mark.parametrize(
    ("name", "page"), [("расход", "cp1251"), ("průtok", "cp1250"), ("流量", "cp932")]
)
def test_a_code_page_is_known_by_the_names_in_it(cli, name, page):
    cli("design", write_spec(inputs={name: uniform(), "b": uniform()}), "-o", "study")
    rows = table("study/design.csv").assign(y=np.arange(20.0))
    assert read(cli, rows.to_csv().encode(page)) == rows["y"].tolist()


@pytest.mark.slow
@settings(max_examples=500)
@given(
    made_of(
        "run",
        "y",
        ",",
        ";",
        "\t",
        " ",
        "\n",
        "\n",
        '"',
        "1",
        "2,5",
        ".",
        "e",
        "NA",
        "#",
        "|",
        "---",
        most=40,
    ).map(str.encode)
    | st.binary()
)
def test_tables_are_read_or_refused(content):
    Path("table").write_bytes(content)
    with contextlib.suppress(InputError):
        table = read_table(Path("table"), ["run"])
        assert all(
            len(table.numbers(row, range(table.width))) == table.width for row in table.rows()
        )


@given(
    st.lists(NUMBERS, min_size=2, max_size=9),
    st.sampled_from([(",", "."), (";", ","), (";", "."), ("\t", ","), ("   ", "."), (" ", ",")]),
)
def test_a_table_gives_back_its_numbers(values, style):
    separator, decimal = style
    lines = [
        f"{run}{separator}{value:.17e}".replace(".", decimal) for run, value in enumerate(values, 1)
    ]
    Path("table").write_text("\n".join([f"run{separator}y", *lines]))
    table = read_table(Path("table"), ["run"])
    assert [table.numbers(row, [1])[0] for row in table.rows()] == values
