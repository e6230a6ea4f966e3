"""Whether the rows after a break are more of the same table, as on the next page of a listing.

The first column tells most: in another table it starts again, and on the next page it goes on.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from sobolrep.errors import InputError
from sobolrep.files.places import Place, parse_place

PAGE_NUMBER = re.compile(r"\bpage(?: no\.?)?:? *\d+\b", re.IGNORECASE)
FORTRAN_PAGE = re.compile(r"1\s*(?:[A-Za-z*]{2}|$)")  # by a 1 in the first column
CONTINUED = re.compile(r"\b(?:continued|cont'?d|cont\.)(?!\w)", re.IGNORECASE)

# Over the rows after a break: the table's own header, another one, or none. Then it is "lacking"
# if the rows stand under the table's header, and "never" if they do not or the table has none.
Header = Literal["same", "other", "lacking", "never"]

_REMEMBERED_ROWS = 1000


def is_page_mark(text: str) -> bool:
    return bool(PAGE_NUMBER.search(text) or CONTINUED.search(text))


def title_key(text: str) -> str:
    """Without padding, and without the 1 by which Fortran starts a page."""
    return " ".join(text.removeprefix("1").split())


class Course:
    """The first column of the rows so far."""

    def __init__(self) -> None:
        self._first: list[str] = []
        self._last = ("", "")

    def add(self, cell: str) -> None:
        if len(self._first) < _REMEMBERED_ROWS:
            self._first.append(cell)
        self._last = (self._last[1], cell)

    def starts_again_at(self, cell: str) -> bool:
        """Only a column that names each row once can show that."""
        places, place = list(map(parse_place, self._first)), parse_place(cell)
        if len(set(places)) < len(places):
            return False
        numbers = _numbers([*places, parse_place(self._last[1]), place])
        if numbers is None or len(places) < 2:
            return place in places
        *first, last, new = numbers
        if first == sorted(first):
            return new <= last
        return new >= last if first == sorted(first, reverse=True) else place in places

    def runs_on_to(self, cell: str) -> bool:
        """Whole numbers may be ids, which ascend by chance, so they must keep their step."""
        numbers = _numbers([parse_place(text) for text in (*self._last, cell)])
        if numbers is None:
            return False
        before, last, new = numbers
        if cell.strip().isdigit():
            return last != before and new - last == last - before
        return (new - last) * (last - before) > 0


def _numbers(places: list[Place]) -> list[float] | None:
    numbers = [place for place in places if not isinstance(place, str)]
    return numbers if len(numbers) == len(places) else None


@dataclass
class Break:
    """Lines of text between rows of one shape."""

    path: Path
    titles: list[tuple[int, str]]  # with their numbers; the table's header is not among them
    is_paged: bool
    header: Header
    is_running_head: Callable[[str], bool]
    doubt: str = ""  # set by `goes_on`, if the table ends here but may not

    def goes_on(self, course: Course, next_cell: str) -> bool:
        """Raises InputError where the table may as well go on as end."""
        if course.starts_again_at(next_cell):
            return False
        if self.is_paged and not self._new_titles and self.header in ("same", "lacking"):
            return True
        if self.is_paged:
            seems_to = self.header != "other" or course.runs_on_to(next_cell)
        elif self.header == "same":
            seems_to = not self._new_titles or course.runs_on_to(next_cell)
        else:
            seems_to = self.header == "lacking"
        if seems_to:
            raise self.unclear()
        if self.header == "same":
            self.doubt = (
                f"the table is taken to end at {self._where}, though its header comes again. "
                "Say where it ends with `until`."
            )
        return False

    def unclear(self) -> InputError:
        return InputError(
            f"{self.path.name}, {self._where} may end the table, or the rows after it may be more "
            "of it. Let `until` match that line to stop there, or a line after the last row to "
            "read on"
        )

    @property
    def _new_titles(self) -> list[tuple[int, str]]:
        return [t for t in self.titles if not (is_page_mark(t[1]) or self.is_running_head(t[1]))]

    @property
    def _where(self) -> str:
        number, title = (self._new_titles or self.titles)[0]
        return f"line {number} ('{title.strip()[:40]}')"
