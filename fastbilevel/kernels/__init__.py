"""Numba kernels, one algorithm a file. Flat arrays in; callers own every workspace."""
