"""First order, second order and delay: building them, recognising them, the companion form."""
