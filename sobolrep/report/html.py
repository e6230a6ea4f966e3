"""Write the report as one self-contained HTML file, and its figures and tables as files."""

import base64
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from sobolrep import __version__
from sobolrep.errors import InputError, Message
from sobolrep.files.text import replacing
from sobolrep.report.answer import first_screen, style_of
from sobolrep.report.figures.style import RC
from sobolrep.report.section import Chapter, PagePart
from sobolrep.report.sections import sections_of
from sobolrep.report.text_table import TextTable
from sobolrep.workflows.inspection.summary import StudySummary

_DPI = 160
_SIGNATURE = b"<footer>Written by sobolrep"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).with_name("templates")),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


@contextmanager
def drawing() -> Iterator[None]:
    # A glyph that the font lacks is drawn as a box, which is no reason for a warning.
    with (
        matplotlib.rc_context(RC),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        yield


def first_screen_html(summary: StudySummary) -> str:
    """To stand within another page, whose looks it leaves alone."""
    with drawing():
        answer = first_screen(summary, style_of(summary.setup.spec, summary.analysis))
        template = _TEMPLATES.get_template("first_screen.html.jinja")
        return template.render(answer=answer, embedded=_embedded)


def write_report(
    summary: StudySummary, target: Path, figure_formats: Sequence[str], table_formats: Sequence[str]
) -> list[Path]:
    """The paths written, the report's first."""
    if target.is_file() and target.stat().st_size and _SIGNATURE not in target.read_bytes():
        fact = f"{target} is no report, and would be overwritten."
        raise InputError(Message(fact, "Give -o another name.", in_python="Give another path."))
    with drawing():
        analysis, style = summary.analysis, style_of(summary.setup.spec, summary.analysis)
        answer = first_screen(summary, style)
        sections = [Chapter(PagePart.ANSWER, "", [], answer.exhibits), *sections_of(summary, style)]
        order = [style.labels.with_unit(name) for name in (analysis.shown if analysis else ())]
        page = _TEMPLATES.get_template("report.html.jinja").render(
            answer=answer,
            outputs=[
                s
                for title in order
                for s in sections
                if (s.part, s.title) == (PagePart.OUTPUT, title)
            ],
            study=[section for section in sections if section.part == PagePart.STUDY],
            version=__version__,
            embedded=_embedded,
        )
        files = {target: page.encode()} | dict(
            _side_files(sections, target.parent, figure_formats, table_formats)
        )
    for path, content in files.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        replace = summary.study.own_files.replacing if summary.study else replacing
        with replace(path, binary=True) as file:
            file.write(content)
    return list(files)


def _embedded(figure: Figure) -> str:
    return base64.b64encode(_image(figure, "svg")).decode()


def _image(figure: Figure, format_: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format_, dpi=_DPI)
    return buffer.getvalue()


def _side_files(
    sections: list[Chapter],
    folder: Path,
    figure_formats: Sequence[str],
    table_formats: Sequence[str],
) -> Iterator[tuple[Path, bytes]]:
    for number, section in enumerate(sections, start=1):
        for exhibit in section.exhibits:
            # The number keeps apart names that differ only in what a file name cannot hold.
            stem = (
                f"{number}-" + re.sub(r"[^\w]+", "-", exhibit.name, flags=re.ASCII).strip("-")[-80:]
            )
            content = exhibit.content
            if isinstance(content, TextTable):
                texts = {"markdown": ("md", content.markdown), "latex": ("tex", content.latex)}
                for suffix, write in (texts[name] for name in table_formats):
                    yield folder / "tables" / f"{stem}.{suffix}", write().encode()
            else:
                yield from (
                    (folder / "figures" / f"{stem}.{name}", _image(content, name))
                    for name in figure_formats
                )
