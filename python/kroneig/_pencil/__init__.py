"""The checked pair (A, M), its mean field, its scales, and the eigenvalues wanted of it."""
