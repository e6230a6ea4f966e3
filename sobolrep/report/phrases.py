"""The small pieces that sentences are built from."""

from collections.abc import Iterable, Sequence

from sobolrep.errors import Message
from sobolrep.estimators.options import Options


def in_words(items: Sequence[str], conjunction: str = "and") -> str:
    """`a, b and c`."""
    if len(items) < 2:
        return "".join(items)
    return f"{', '.join(items[:-1])} {conjunction} {items[-1]}"


def sentence_of(opening: str, items: str) -> str:
    """Empty if there are no items."""
    return f"{opening}: {items}." if items else ""


def for_readers(text: str) -> str:
    """The reader of a report runs no command and edits no spec, so gets no advice."""
    return Message.of(text).fact.replace("`", "").strip()


def paragraph(sentences: Iterable[str]) -> str:
    """For readers. Empty sentences are left out."""
    return " ".join(for_readers(sentence) for sentence in sentences if sentence)


def interval_words(options: Options) -> str:
    if options.estimator == "walsh":
        return "Walsh error bounds"
    return f"{100 * options.level:g}% intervals"
