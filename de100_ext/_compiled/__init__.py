"""What kernels are made of, and how their machine code is made, kept and loaded.

A run whose machine code is at hand imports neither `compiler/` nor Numba.
"""
