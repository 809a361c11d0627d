"""What all solvers share: their options, their history and verdict, and executors."""
