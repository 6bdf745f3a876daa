"""Yan, Chen, Dong and Liu: a gradient method for second-order models with dead time."""
