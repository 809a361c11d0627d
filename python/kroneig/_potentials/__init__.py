"""From a formula to an operator: reading a potential, checking it and separating it."""
