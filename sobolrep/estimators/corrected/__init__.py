"""Pick-freeze on what a cross-fitted sparse expansion leaves unexplained. See docs/estimator.md."""
