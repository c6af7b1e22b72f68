"""Time simulation from rest, with error control."""

from .run import Trajectory, simulate

__all__ = ["Trajectory", "simulate"]
