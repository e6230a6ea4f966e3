"""Find a file's encoding, and write files that are either whole or absent."""

import codecs
import locale
import os
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any

from sobolrep.errors import InputError, warn
from sobolrep.files.drafts import draft_for

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)
_CODE_PAGES = [
    *(f"cp{page}" for page in (1252, *range(1250, 1259), 874, 932, 936, 949, 950, 850)),
    "mac-roman",
]


def wide_encoding(start: bytes) -> str | None:
    """The UTF-16 or UTF-32 encoding shown by a file's first bytes, if any."""
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    head = start[:512]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def encoding_of(content: bytes, expected: Collection[str] = ()) -> str:
    """UTF-16 or UTF-32 if marked, UTF-8 if valid, and otherwise a Windows code page.

    That is the one in which `expected` words appear, or else this machine's, or the Western one.
    """

    def shows(page: str, words: list[str]) -> bool:
        start = content[:100_000].decode(page, "replace").casefold()
        return any(word in start for word in words)

    def candidates() -> Iterator[str]:
        yield wide_encoding(content) or "utf-8"
        telling = [word.casefold() for word in expected if not word.isascii()]
        if telling:
            yield from (page for page in _CODE_PAGES if shows(page, telling))
        if os.name == "nt":
            yield locale.getencoding()
        yield "cp1252"

    if content.isascii() and not wide_encoding(content):
        return "utf-8"
    for encoding in candidates():
        with suppress(UnicodeError):
            if content.decode(encoding).encode(encoding) == content:
                return encoding
    return "latin-1"


def is_unicode(encoding: str) -> bool:
    return encoding.startswith("utf")


def warn_of_code_page(path: Path, encoding: str, sample: str) -> None:
    """A file does not say which code page it is in, so only its reader can tell if we are right."""
    if not is_unicode(encoding):
        warn(
            f"{path.name} is not in UTF-8. It was read in the code page {encoding}, which gives "
            f"'{sample[:60]}'. If that is garbled, save the file as UTF-8."
        )


def read_own_text(path: Path, limit: int) -> str:
    """A file that a person wrote, with a warning if more than its comments may be garbled."""
    content = read_bytes(path, limit)
    encoding = encoding_of(content)
    text = as_text(content, encoding)
    lines = (line.partition(" #")[0].strip() for line in text.split("\n"))
    foreign = next((line for line in lines if not (line.isascii() or line.startswith("#"))), None)
    if foreign:
        warn_of_code_page(path, encoding, foreign)
    return text


def decode(content: bytes, expected: Collection[str] = ()) -> str:
    return as_text(content, encoding_of(content, expected))


def as_text(content: bytes, encoding: str) -> str:
    """Without its byte-order mark or DOS end-of-file mark, and with plain line ends."""
    text = content.decode(encoding).lstrip("\ufeff").rstrip("\x1a")
    return text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")


def read_bytes(path: Path, limit: int) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe or a device reports no size, so it is read up to the limit.
            content = b"" if size > limit else file.read(size or limit + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file; check the path.") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path.") from None
    if max(size, len(content)) > limit:
        raise InputError(
            f"{path}: the file is over the limit of {limit:,} bytes; is it the right one?"
        )
    return content


@contextmanager
def replacing(
    path: Path, *, binary: bool = False, swap: Callable[[Path, Path], object] = os.replace
) -> Iterator[IO[Any]]:
    """Write beside `path`, then swap, so that a crash leaves the old file or the new one."""
    draft = draft_for(path)
    try:
        with draft.open("wb") if binary else draft.open("w", encoding="utf-8", newline="") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        swap(draft, path)
        sync_folder(path.parent)
    finally:
        draft.unlink(missing_ok=True)


def sync_folder(folder: Path) -> None:
    """A new name outlasts a power cut only then. Windows and some file systems cannot do it."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
