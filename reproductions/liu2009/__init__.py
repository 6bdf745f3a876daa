"""Liu and Gao: unstable plants from a closed-loop step, by a damped Laplace transform."""
