"""Sobol' sensitivity indices of expensive simulators, from replicated designs.

The names below are the public Python interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING, Any

from sobolrep.errors import InputError, SobolrepError, SobolrepWarning

if TYPE_CHECKING:
    from sobolrep.api import Result, analyze, estimate

__version__ = "0.3.0"
__all__ = ["InputError", "Result", "SobolrepError", "SobolrepWarning", "analyze", "estimate"]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `sobolrep --help` does not wait for NumPy.
    if name in ("Result", "analyze", "estimate"):
        from sobolrep import api

        return getattr(api, name)
    raise AttributeError(f"module 'sobolrep' has no attribute {name!r}")
