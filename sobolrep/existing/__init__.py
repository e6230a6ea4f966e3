"""Runs that belong to no study: what each column of their tables is, and which rows go together."""
