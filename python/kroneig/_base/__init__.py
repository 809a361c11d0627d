"""Type aliases, argument checks, errors and limits: what every other package uses."""
