"""Lanes in terms of Numba and LLVM. `_compiled/lanes.py` says what they are."""
