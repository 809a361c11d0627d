"""From a formula to an operator: axes, discretisation schemes and potentials."""
