"""What the functions of a system say of its structure: its order in time, and its usual letters."""
