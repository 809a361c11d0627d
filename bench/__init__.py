"""Benchmarks and long checks, each run as ``python -m bench.NAME``."""
