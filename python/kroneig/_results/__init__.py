"""What the eigensolvers return, and its tables, plots, files and observables."""
