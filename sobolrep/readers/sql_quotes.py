"""SQLite takes a word in double quotes for text if no column has that name.

So `sum("cost")` is 0 in a table without costs. Yet `where town = "Ely"` is common, and right.
"""

import re
import sqlite3
from collections.abc import Iterator

TOKEN = re.compile(
    r"""--[^\n]*|/\*.*?\*/|'(?:[^']|'')*'|"(?:[^"]|"")*"|`(?:[^`]|``)*`|\[[^\]]*\]""", re.DOTALL
)

_BEFORE_A_COLUMN = re.compile(r"(\b(by|distinct)|\bcount\s*\()\s*$", re.IGNORECASE)
_AFTER_A_COLUMN = re.compile(
    r"\s*([<>=!]{1,2}\s*[-+.\d']|(not\s+)?(between\b|like\s*'|in\s*\(\s*[-\d'])|is\s+(not\s+)?null)",
    re.IGNORECASE,
)


def quoted_texts(database: sqlite3.Connection, query: str) -> Iterator[re.Match[str]]:
    """The words in double quotes that look like columns and are none."""
    for token in TOKEN.finditer(query):
        if re.match(r'"[^\W\d]', token[0]):
            in_backticks = "`" + token[0][1:-1].replace("`", "``").replace('""', '"') + "`"
            try:
                database.execute(f"explain {replaced(token, in_backticks)}")
            except sqlite3.OperationalError as error:
                if str(error).startswith("no such column"):
                    yield token


def stands_as_a_column(token: re.Match[str]) -> bool:
    """Whether it is counted, sorted by, or compared with a fixed value."""
    before, after = token.string[: token.start()], token.string[token.end() :]
    return bool(_BEFORE_A_COLUMN.search(before) or _AFTER_A_COLUMN.match(after))


def with_numbers(token: re.Match[str]) -> list[str]:
    """Two queries, which agree unless the text is computed with.

    Their texts count as different numbers, but equal nothing in the file and sort alike.
    """
    return [replaced(token, f"' {number} in place of a word'") for number in (1.5, 2.5)]


def replaced(token: re.Match[str], text: str) -> str:
    return f"{token.string[: token.start()]} {text} {token.string[token.end() :]}"
