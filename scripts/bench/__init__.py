"""What the benchmarks and the reproduction share."""
