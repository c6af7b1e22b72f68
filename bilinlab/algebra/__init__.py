"""Functions of s and linear algebra. Nothing here knows what a system is."""
