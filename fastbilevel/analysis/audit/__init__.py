"""The parts of `verify`. They use NumPy and SciPy alone, and nothing from the solvers or the kernels."""
