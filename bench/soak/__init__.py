"""Random problems, solved by kroneig and judged against SciPy."""
