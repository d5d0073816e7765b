"""Every measurement of the library: see ``python -m benchmarks --help``."""
