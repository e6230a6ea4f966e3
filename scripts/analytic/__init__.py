"""Test functions with their exact indices, for the tests, the benchmarks and the papers."""
