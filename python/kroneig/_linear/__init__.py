"""Shifted linear systems with low-rank right-hand sides."""
