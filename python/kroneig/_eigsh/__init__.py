"""The default solver: which method runs when, until a count agrees."""
