"""Write the report as one self-contained HTML file, and its figures and tables as files."""

import base64
import io
import re
import warnings
from collections.abc import Iterator, Sequence
from pathlib import Path

import jinja2
import matplotlib
from matplotlib.figure import Figure

from sobolrep import __version__
from sobolrep.errors import InputError
from sobolrep.files.text import replacing
from sobolrep.report.answer import answer_of, ranked_factors
from sobolrep.report.figures.style import RC, Style
from sobolrep.report.labels import Labels
from sobolrep.report.section import Part, Section
from sobolrep.report.sections import sections_of
from sobolrep.report.text_table import TextTable
from sobolrep.workflows.inspection.summary import StudySummary

_DPI = 160
_SIGNATURE = b"<footer>Written by sobolrep"
_TEMPLATES = jinja2.Environment(
    loader=jinja2.FileSystemLoader(Path(__file__).parent),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
)


def write_report(
    summary: StudySummary, target: Path, figure_formats: Sequence[str], table_formats: Sequence[str]
) -> list[Path]:
    """The paths written, the report's first."""
    if target.is_file() and target.stat().st_size and _SIGNATURE not in target.read_bytes():
        raise InputError(f"{target} is no report, and would be overwritten. Give -o another name.")
    # A glyph that the font lacks is drawn as a box, which is no reason for a warning.
    with (
        matplotlib.rc_context(RC),
        warnings.catch_warnings(action="ignore", category=UserWarning),
    ):
        analysis = summary.analysis
        ranked = ranked_factors(analysis) if analysis else []
        style = Style(Labels.of(summary.setup.spec, analysis), ranked)
        answer = answer_of(summary, style)
        sections = [Section(Part.ANSWER, "", [], answer.exhibits), *sections_of(summary, style)]
        order = [style.labels.with_unit(name) for name in (analysis.shown if analysis else ())]
        page = _TEMPLATES.get_template("report.html.jinja").render(
            answer=answer,
            outputs=[
                s for title in order for s in sections if (s.part, s.title) == (Part.OUTPUT, title)
            ],
            study=[section for section in sections if section.part == Part.STUDY],
            version=__version__,
            embedded=lambda figure: base64.b64encode(_image(figure, "svg")).decode(),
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


def _image(figure: Figure, format_: str) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format=format_, dpi=_DPI)
    return buffer.getvalue()


def _side_files(
    sections: list[Section],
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
