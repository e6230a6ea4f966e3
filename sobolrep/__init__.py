"""Sobol' sensitivity indices of expensive simulators, from replicated designs.

`analyze` designs a study, runs a model and estimates its indices. `estimate` does the last step for
runs that you have already, and `load` for a study folder. Each returns a `Result`.

The names in `__all__` are the public Python interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sobolrep.errors import InputError, SobolrepError, SobolrepWarning

if TYPE_CHECKING:
    from sobolrep.api import Result, analyze, estimate, load

__version__ = "0.3.0"
__all__ = [
    "InputError",
    "Result",
    "SobolrepError",
    "SobolrepWarning",
    "analyze",
    "estimate",
    "load",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sobolrep --help` does not wait for NumPy.
    if name in ("Result", "analyze", "estimate", "load"):
        from sobolrep import api

        return getattr(api, name)
    raise AttributeError(f"module 'sobolrep' has no attribute {name!r}")


def __dir__() -> list[str]:
    """So that a notebook completes the names that are not loaded yet."""
    return sorted({*globals(), *__all__})
