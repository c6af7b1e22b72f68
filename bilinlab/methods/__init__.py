"""Reduction methods. Each stands on the core and returns a `Reduction`."""
