"""Exact indices of a formula, by symbolic integration (thesis appendix C)."""
