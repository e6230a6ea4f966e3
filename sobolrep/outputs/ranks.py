"""`rank(...)` in a formula: the share of the study's runs in which its argument lies lower."""

import hashlib
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np

from sobolrep.arrays import Floats
from sobolrep.spec.formula import Formula


class Ranks:
    """Each argument is known by a key. Its rank is NaN until `learn` has seen it in all runs."""

    def __init__(self) -> None:
        self._ordered: dict[str, Floats] = {}
        self._seen: dict[str, list[Floats]] = defaultdict(list)

    def __call__(self, key: str, values: Any) -> Any:
        if key not in self._ordered:
            self._seen[key].append(np.ravel(values))
            return np.full(np.shape(values), np.nan)
        ordered = self._ordered[key]
        return np.where(np.isnan(values), np.nan, np.searchsorted(ordered, values) / len(ordered))

    def learn(self, evaluate_all_runs: Callable[[], object]) -> None:
        """An argument that holds a rank itself is NaN at first, and is learnt in a later pass."""
        while True:
            self._seen.clear()
            evaluate_all_runs()
            seen = {key: np.concatenate(parts) for key, parts in self._seen.items()}
            known = {key: np.sort(values[~np.isnan(values)]) for key, values in seen.items()}
            learnt = {key: values for key, values in known.items() if len(values)}
            self._ordered |= learnt
            if not learnt:
                return

    def digest(self, formula: Formula) -> str:
        """Of the values that this formula's ranks are among."""
        known = (self._ordered.get(key, np.empty(0)) for key in formula.rank_keys)
        return hashlib.sha256(b" ".join(values.tobytes() for values in known)).hexdigest()

    def resampled(self, rng: np.random.Generator) -> "Ranks":
        """As another study of the same size might have them."""
        other = Ranks()
        for key, ordered in self._ordered.items():
            other._ordered[key] = np.sort(rng.choice(ordered, len(ordered)))
        return other
