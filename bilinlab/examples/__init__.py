"""Model generators: the paper's, and further ones."""

from .battery import battery_pack
from .carleman import QuadraticSystem, burgers, carleman
from .elements import heated_solid
from .paper import heated_rod, mass_spring
from .pde import heat_plate, viscoelastic_beam

__all__ = [
    "QuadraticSystem",
    "battery_pack",
    "burgers",
    "carleman",
    "heat_plate",
    "heated_rod",
    "heated_solid",
    "mass_spring",
    "viscoelastic_beam",
]
