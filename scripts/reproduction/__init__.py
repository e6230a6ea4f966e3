"""One module for each paper, and what they share."""
