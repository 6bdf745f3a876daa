"""Abass: nine closed-loop methods compared, as the author ran them and done right."""
