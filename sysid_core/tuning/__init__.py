"""Model reduction, controller settings and stability margins."""
