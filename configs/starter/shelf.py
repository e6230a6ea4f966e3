"""A stand-in for your simulator: the sag of a shelf under a load at its middle."""

import sys

load, length, thickness, width = map(float, sys.argv[1:5])
stiffness = {"mild": 210e9, "stainless": 193e9}[sys.argv[5]]
inertia = width * thickness**3 / 12 * 1e-12
print(f"sag = {1000 * load * length**3 / (48 * stiffness * inertia)} mm")
