"""Efficient global optimisation (thesis 6.3.2): arrays in, the next points out."""
