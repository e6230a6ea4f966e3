"""Arrays in, indices and intervals out."""
