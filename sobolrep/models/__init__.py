"""The stand-in land-use model that `sobolrep init land-use` runs."""
