"""Repeated experiments and the record of how they were run."""
