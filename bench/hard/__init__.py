"""Problems without a low rank, or with a trap, timed against SciPy."""
