"""Compile the kernels while the wheel is built, so that it brings their machine code."""
