"""Counts of the eigenvalues below an energy, which prove that a solver has missed none."""
