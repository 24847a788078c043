"""The scipy-style front end: arguments, fits, checkpoints and progress."""

from .front import minimize, resume
from .least_squares import least_squares

__all__ = ["least_squares", "minimize", "resume"]
