"""Compiled loops: float64 arrays and scalars in, numbers and a status code out."""
