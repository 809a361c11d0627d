"""The speed, accuracy and memory that the solvers are held to."""
