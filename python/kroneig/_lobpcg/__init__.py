"""The paper's low-rank LOBPCG."""
