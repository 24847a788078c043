"""Numba plumbing shared by the functions and the algorithms."""
