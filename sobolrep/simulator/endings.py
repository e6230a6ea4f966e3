"""Tell a run that failed from one that something outside it may have cut short."""

import re
import signal

from sobolrep.errors import RunFailed

# What people, batch systems, limits and the kernel send. A crash raises other signals.
_FROM_OUTSIDE = {
    getattr(signal, f"SIG{name}", None)
    for name in ("HUP", "INT", "QUIT", "KILL", "TERM", "USR1", "USR2", "XCPU", "XFSZ")
}
_WINDOWS_CTRL_C = 0xC000013A
# A shell script goes on after one of its commands was killed or found no space, and only says so.
_COMMAND_KILLED = re.compile(
    r"^(?:.*: line \d+: +\d+ )?(Terminated|Killed|Hangup)(?:$|: \d|  )", re.MULTILINE
)
NO_SPACE = re.compile(
    r"No space left on device|quota exceeded|File size limit exceeded|not enough space on the disk"
)


class CutShort(RunFailed):
    """Repeated at once. Only a row that ends so every time is itself at fault."""


def check_exit(code: int, program: str, good_codes: tuple[int, ...]) -> None:
    if code < 0:
        kind = CutShort if -code in _FROM_OUTSIDE else RunFailed
        raise kind(f"killed by signal {-code}", f"{program}: {signal.strsignal(-code)}")
    if code not in good_codes:
        # Shells and Java report a signal as 128 plus its number.
        kind = CutShort if code - 128 in _FROM_OUTSIDE or code == _WINDOWS_CTRL_C else RunFailed
        raise kind(f"exit code {code}", f"from {program}")


def check_log(errors: str) -> None:
    if found := _COMMAND_KILLED.search(errors):
        raise CutShort("a command was killed", f"the shell said '{found[1]}'")
