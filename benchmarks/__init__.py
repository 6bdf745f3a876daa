"""Speed of the kernels beside fair NumPy and SciPy baselines."""
