"""Tell a system from the names and shapes of a file's variables.

The rule is that whatever could be part of the model is used, or named in a warning, or stops the
load with a question. The modules, in the order in which to read them::

    choices     what the user has said: names, forced, observed and mirror
    reading     one attempt, and the answers to its question that have been tried and work
    structures  first order, second order or delay: which roles each has
    variables   hands out the variable for each role; `naming` knows the spellings
    parts       makes the matrix of each
    unknowns    their number; `triplets` and `nodes` read the tables that list entries
    fixed       the unknowns that supports hold, and that are left out
    picks       the unknowns that are forced or observed
    triangles   symmetric matrices of which the file holds one half
    leftovers   what has got no role, and a sample time
"""

from .choices import Choices, Names, Unknowns, as_choices
from .reading import Reading, interpret

__all__ = ["Choices", "Names", "Reading", "Unknowns", "as_choices", "interpret"]
