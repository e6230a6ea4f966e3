"""The study folder: its format, journal and tables. See docs/study-format.md."""
