"""`reduce`: a structured model for a band, with points chosen by the program."""

from .search import METHODS, reduce

__all__ = ["METHODS", "reduce"]
