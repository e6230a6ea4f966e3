"""Measures of a design and of its failures, on plain arrays."""
