"""The bounds on each option."""

import pytest

from sobolrep import InputError, limits
from sobolrep.estimators.options import Options


@pytest.mark.parametrize(
    ("name", "allowed", "refused", "words"),
    [
        ("level", (0.001, 0.999), (0, 1, 95), "level must lie between 0 and 1"),
        ("max_failed", (0, 1), (-0.01, 1.01), "failed runs must lie between 0 and 1"),
        ("resamples", (20, limits.RESAMPLES), (19, limits.RESAMPLES + 1), "must be from 20"),
        ("interval", ("gaussian",), ("gausian",), "did you mean 'gaussian'"),
    ],
)
def test_bounds(name, allowed, refused, words):
    assert [getattr(Options(**{name: value}), name) for value in allowed] == list(allowed)
    for value in refused:
        with pytest.raises(InputError, match=words):
            Options(**{name: value})
