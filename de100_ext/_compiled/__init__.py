"""What kernels are made of, and how their machine code is made, kept and loaded.

Only `compiler/` imports Numba, so a run whose machine code is at hand never does.
"""
