"""The errors that users see, and the phrases they share. Each names a cause and a fix."""

import difflib
import importlib.util
import inspect
import warnings
from collections.abc import Iterable, Sequence
from typing import Self


class Message(str):
    """A fact, and what to do about it. As text, it has both, in the command line's terms.

    Each reader gets the parts that they can act on: a report has the fact alone, and Python has
    `in_python` in place of advice that names a command or a flag. Text that is joined to a
    message makes a plain string, which loses the parts; `preceded_by` and `with_advice` keep them.
    """

    fact: str
    advice: str
    in_python: str

    def __new__(cls, fact: str, advice: str = "", *, in_python: str | None = None) -> Self:
        message = super().__new__(cls, _joined(fact, advice))
        message.fact, message.advice = fact, advice
        message.in_python = advice if in_python is None else in_python
        return message

    @classmethod
    def of(cls, text: str | BaseException) -> "Message":
        """A plain string is all fact."""
        if isinstance(text, BaseException):
            text = text.args[0] if len(text.args) == 1 else str(text)
        return text if isinstance(text, Message) else Message(str(text))

    def preceded_by(self, opening: str) -> "Message":
        return Message(opening + self.fact, self.advice, in_python=self.in_python)

    def with_advice(self, advice: str, *, in_python: str | None = None) -> "Message":
        """With more advice after its own. A message that is given counts as advice as a whole."""
        if in_python is None:
            in_python = Message.of(advice).for_python()
        return Message(
            self.fact, _joined(self.advice, advice), in_python=_joined(self.in_python, in_python)
        )

    def for_python(self) -> str:
        return _joined(self.fact, self.in_python)


def _joined(fact: str, advice: str) -> str:
    if not (fact and advice) or fact.endswith("\n"):
        return fact + advice
    return f"{fact} {advice}"


class SobolrepError(Exception):
    """The job stopped. The message says why, and what to do. Runs in a study folder are safe.

    Examples
    --------
    >>> import sobolrep
    >>> spec = {"inputs": {"a": {"distribution": "uniform", "low": 0, "high": 1}}}
    >>> try:
    ...     sobolrep.analyze(spec, lambda x: x.a.where(x.a < 0.5), runs=100, seed=1)
    ... except sobolrep.SobolrepError as error:
    ...     print(str(error).split(":")[0])
    50 runs (50.0%) failed or gave no result
    """

    exit_code = 1


class InputError(SobolrepError, ValueError):
    """The job stopped because of a bad spec, file or call. It is also a ValueError.

    Examples
    --------
    >>> import sobolrep
    >>> try:
    ...     sobolrep.load("nowhere")
    ... except sobolrep.InputError as error:
    ...     print(str(error).split(":")[0])
    nowhere is not a study folder
    """

    exit_code = 2


class SobolrepWarning(UserWarning):
    """The job went on, but there is something that you should know about its result.

    Examples
    --------
    To stop a script at any such warning:

    >>> import warnings, sobolrep
    >>> warnings.simplefilter("error", sobolrep.SobolrepWarning)
    """


def warn(text: str) -> None:
    """The warning points to the user's own line, where sobolrep was called."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("sobolrep.", "contextlib")):
        frame, level = frame.f_back, level + 1
    warnings.warn(text, SobolrepWarning, stacklevel=level)


class RunFailed(Exception):
    """One run gave no result. The study goes on."""

    def __init__(self, cause: str, detail: str = "") -> None:
        super().__init__(f"{cause}: {detail}" if detail else cause)
        self.cause, self.detail = cause, detail


# Causes that several readers share, and that advice depends on.
NOT_FOUND, NOT_A_NUMBER = "output not found", "output not a number"
FILE_MISSING = "result file missing"


def suggest(word: str, choices: Iterable[str]) -> str:
    """Offer the nearest choice, or else list them."""
    by_lower = {choice.lower(): choice for choice in choices}
    nearest = difflib.get_close_matches(word.lower()[:80], by_lower, n=1)
    if nearest:
        return f"did you mean '{by_lower[nearest[0]]}'?"
    return f"use one of: {listing(list(by_lower.values()), 20)}" if by_lower else "there are none"


def listing(items: Sequence[object], most: int = 8) -> str:
    """Join items with commas, counting those beyond `most`."""
    shown = ", ".join(str(item) for item in items[:most])
    return shown if len(items) <= most else f"{shown} and {len(items) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"


def with_stop(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def percent(share: float) -> str:
    return "over 99.9%" if 0.9995 <= share <= 1 + 1e-9 else f"{share:.1%}"


def duration(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60), ("s", 1)):
        if seconds >= 2 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{1000 * seconds:.3g} ms" if seconds < 0.1 else f"{seconds:.2g} s"


def require_extra(module: str, extra: str) -> None:
    if importlib.util.find_spec(module) is None:
        raise SobolrepError(
            f"This needs the package '{module}'. From sobolrep's source folder, install it with: "
            f'pip install ".[{extra}]"'
        )
