"""Run the rows that a study lacks, with one model throughout."""
