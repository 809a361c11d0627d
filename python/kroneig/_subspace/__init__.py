"""Rayleigh–Ritz on a growing product subspace."""
