"""Methods on whole vectors, for problems that are small or not of low rank."""
