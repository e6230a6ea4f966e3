"""The closed-form response of the filter in configs/circuit."""

import numpy as np

from sobolrep.arrays import Floats

_FREQUENCY = 1500  # hertz


def filter_response(x: Floats) -> Floats:
    """The step response's peak and the gain, (runs, 2), from the inputs in the spec's order."""
    source, winding, coil, capacitor, load, supply = x.T
    series = source + winding
    # The transfer function is supply / (a0 + a1 s + a2 s^2).
    a0, a1, a2 = 1 + series / load, series * capacitor + coil / load, coil * capacitor
    damping = a1 / (2 * np.sqrt(a0 * a2))
    peak = supply / a0 * (1 + np.exp(-np.pi * damping / np.sqrt(1 - damping**2)))
    s = 2j * np.pi * _FREQUENCY
    return np.column_stack([peak, supply / np.abs(a0 + a1 * s + a2 * s**2)])
