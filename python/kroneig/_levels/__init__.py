"""Levels of the differential equation: its wells, its grids, and estimates of its errors."""
