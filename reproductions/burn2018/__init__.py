"""Burn and Cox: three ways to fit a first-order model with dead time."""
