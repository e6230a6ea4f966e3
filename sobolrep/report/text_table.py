"""A table of text, and its Markdown and LaTeX."""

import re
from dataclasses import dataclass

_LATEX = str.maketrans(
    {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "[": "{[}",
        "*": "{*}",
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    }
)


@dataclass(frozen=True)
class TextTable:
    header: list[str]
    rows: list[list[str]]
    left: int = 1  # this many columns hold names, and the others numbers

    def markdown(self) -> str:
        def line(cells: list[str]) -> str:
            escaped = (
                re.sub(r"([\\`*_\[\]|$~])", r"\\\1", cell)
                .replace("&", "&amp;")
                .replace("<", "&lt;")
                for cell in cells
            )
            return f"| {' | '.join(escaped)} |\n"

        rule = "|" + " --- |" * self.left + " ---: |" * (len(self.header) - self.left) + "\n"
        return line(self.header) + rule + "".join(map(line, self.rows))

    def latex(self) -> str:
        def line(cells: list[str]) -> str:
            return " & ".join(cell.translate(_LATEX) for cell in cells) + " \\\\\n"

        columns = "l" * self.left + "r" * (len(self.header) - self.left)
        body = "\\hline\n".join(["", line(self.header), "".join(map(line, self.rows)), ""])
        return f"\\begin{{tabular}}{{{columns}}}\n{body}\\end{{tabular}}\n"
