"""A fit as JSON. Reading one builds only the classes listed here, and runs no code of it."""

import base64
import json
from dataclasses import fields, is_dataclass
from typing import Any, TypeVar

import numpy as np

from sobolrep.surrogates.decomposition import Integrals
from sobolrep.surrogates.ensemble import Ensemble, Member
from sobolrep.surrogates.expansion.dictionary import Curve
from sobolrep.surrogates.expansion.variables import Form
from sobolrep.surrogates.gaussian_process import PosteriorMeans
from sobolrep.surrogates.logarithm import Exponential
from sobolrep.surrogates.network import Networks
from sobolrep.surrogates.protocol import SumOfProducts

_PREDICTORS = (SumOfProducts, PosteriorMeans, Exponential, Networks)
_CLASSES: dict[str, type] = {
    one.__name__: one for one in (Ensemble, Integrals, Member, Curve, Form, *_PREDICTORS)
}

Kept = TypeVar("Kept", Ensemble, Integrals)


def as_record(value: Ensemble | Integrals) -> bytes:
    return json.dumps(_as_data(value), separators=(",", ":")).encode()


def from_record(record: bytes, expected: type[Kept]) -> Kept:
    """Raises some Exception for anything that `as_record` did not write."""
    value = _from_data(json.loads(record))
    if not isinstance(value, expected):
        raise TypeError(f"the record is no {expected.__name__}")
    return value


def _as_data(value: Any) -> Any:
    name = type(value).__name__
    if name in _CLASSES:
        parts = [getattr(value, f.name) for f in fields(value)] if is_dataclass(value) else value
        return {name: [_as_data(part) for part in parts]}
    if isinstance(value, np.ndarray):
        return {"array": [value.shape, base64.b64encode(value.astype("<f8").tobytes()).decode()]}
    if isinstance(value, tuple):
        return [_as_data(part) for part in value]
    return value.item() if isinstance(value, np.generic) else value


def _from_data(data: Any) -> Any:
    if isinstance(data, dict):
        ((name, parts),) = data.items()
        if name == "array":
            shape, cells = parts
            return np.frombuffer(base64.b64decode(cells), "<f8").astype(float).reshape(shape)
        return _CLASSES[name](*map(_from_data, parts))
    if isinstance(data, list):
        return tuple(map(_from_data, data))
    return data
