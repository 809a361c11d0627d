"""One axis: its points, its boundary conditions and its discretisation schemes."""
