"""The scipy-style front end: arguments, constraints, workers and progress."""

from .front import minimize, resume

__all__ = ["minimize", "resume"]
