"""A sparse sum of products of one-input functions, whose variances are exact integrals."""
