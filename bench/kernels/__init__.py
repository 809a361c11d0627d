"""Microbenchmarks of the C++ kernels."""
