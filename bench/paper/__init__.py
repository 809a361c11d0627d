"""The figures and the table of the paper, computed with kroneig."""
