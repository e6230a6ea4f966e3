"""The study's tables of indices: the latest, and one for each size that it has had."""

import pandas as pd

from sobolrep.files.tables import as_text_cell
from sobolrep.study.folder import Study

_NAMES = ("output", "factor")
_HISTORY = ["runs", "output", "kind", "factor", "estimate", "low", "high"]


def as_csv(table: pd.DataFrame) -> str:
    safe = table.assign(**{name: table[name].map(as_text_cell) for name in _NAMES if name in table})
    return str(safe.to_csv(index=False, lineterminator="\n"))


def record_indices(study: Study, table: pd.DataFrame, headline: list[str] | None) -> None:
    """The history takes the `headline` outputs; None, for provisional indices, leaves it alone."""
    with study.own_files.replacing(study.indices_file, derived=True) as file:
        file.write(as_csv(table))
    if headline is not None:
        new = table[table["output"].isin(headline)].assign(runs=study.runs)[_HISTORY]
        old = read_history(study)
        parts = [part for part in (old[old["runs"] < study.runs], new) if len(part)]
        with study.own_files.replacing(study.history_file, derived=True) as file:
            file.write(as_csv(pd.concat(parts)))


def read_history(study: Study) -> pd.DataFrame:
    """Empty if the file is absent or was spoilt: it can be derived again."""
    try:
        numbers = {name: [""] for name in ("estimate", "low", "high")}
        history = pd.read_csv(
            study.history_file,
            dtype=dict.fromkeys(_NAMES, str),
            keep_default_na=False,
            na_values=numbers,
        )[_HISTORY].astype({"runs": int, **dict.fromkeys(numbers, float)})
    except (OSError, ValueError, KeyError):
        return pd.DataFrame(columns=_HISTORY)
    return history.assign(
        **{name: history[name].str.replace(r"^'(?=[=+@-])", "", regex=True) for name in _NAMES}
    )
