"""Thin Python loops over the kernels: from an instance to a plan."""
