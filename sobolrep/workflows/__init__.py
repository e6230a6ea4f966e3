"""The loops that join the other packages."""
