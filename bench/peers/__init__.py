"""kroneig beside the other solvers that a user could pick."""
