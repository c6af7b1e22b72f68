"""The paper: the system, chains, the vectors of V and W, and the conditions that they give.

Read the files in this order.

system.py       the system K, N, B, C and its projection
chains.py       a chain of points σ1, ..., σk, with derivative orders and directions
parts.py        the parts of a chain, each of which gives one block of V or W
recursion.py    the blocks V_j and W_i: the first half of every theorem
vectors.py      from the blocks to the columns of V and W
conditions.py   what the reduced model then matches: the second half of every theorem
hypotheses.py   what the theorems assume
transfer.py     G_k and its derivatives, from the same blocks
solves.py       the solves with K, and how they are saved and reused
"""
