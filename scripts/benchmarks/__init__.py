"""The benchmarks, with their models and peers. The reproduction of the papers uses some too."""
