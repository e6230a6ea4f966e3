"""Models that run inside this process: a Python function, or a spec's formula."""
