"""The public Python names. Import them from `sobolrep`."""

from sobolrep.api.calls import analyze, estimate, load
from sobolrep.api.result import Result

__all__ = ["Result", "analyze", "estimate", "load"]
