"""The data types: sums of Kronecker products, low-rank blocks and Khatri–Rao sketches."""
