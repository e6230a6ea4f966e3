"""Look at a spec or a study without adding to it."""
