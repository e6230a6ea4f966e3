"""Learn which watched files the program itself writes. One change is never enough to say so."""

import re
from collections import Counter

from sobolrep.simulator.recipe import is_script
from sobolrep.simulator.watched_files import Stamps, WatchedFiles

_NUMBER_OR_HASH = re.compile(r"[0-9a-f.+-]*\d[0-9a-f.+-]*")
_REWRITES = 2  # of a file, each during repeated runs


class OwnWriting:
    """It marks the stamps of such files, and `WatchedFiles` then passes over their changes."""

    def __init__(self, files: WatchedFiles) -> None:
        self.files = files
        self._early: set[str] = set()  # new or longer by the job's first result
        self._rewrites: Counter[str] = Counter()

    def mark_logs(self, before: Stamps, now: Stamps, changed: list[str], *, is_first: bool) -> None:
        """A log appears or grows with the first run, and again later. A cache adds like files."""
        grown = {n for n in changed if n in now and self.files.may_be_log(n, before.get(n), now[n])}
        self._early -= set(changed) - grown
        if not grown:
            return
        known = {_kind(name) for name, stamp in before.items() if stamp.is_log}
        again = set(map(_kind, self._early)) & set(map(_kind, grown))
        for name in (grown | self._early) & now.keys():
            if _kind(name) in again or (name not in before and _kind(name) in known):
                now[name] = now[name]._replace(is_log=True)
        if is_first:
            self._early = grown

    def mark_after_repeats(self, trusted: Stamps, before: Stamps, now: Stamps) -> list[str]:
        """Only the program ran meanwhile. Returns the files that it rewrites time and again."""
        scratch = []
        # The last repeat may well be of the same run as before, and write the same again.
        touched = {name for name in self._rewrites if now.get(name) != before.get(name)}
        for name in {*self.files.changed(before, now), *touched} & before.keys() & now.keys():
            if self.files.may_be_log(name, before[name], now[name]):
                trusted[name] = now[name]._replace(is_log=True)
            elif not is_script(name):
                self._rewrites[name] += 1
                if self._rewrites[name] >= _REWRITES:
                    trusted[name] = now[name]._replace(is_scratch=True)
                    scratch.append(name)
        return sorted(scratch)


def _kind(name: str) -> str:
    return _NUMBER_OR_HASH.sub("#", name)
