"""The mass properties that flight code believes."""

from functools import cached_property

from fsw.maths.matrices import Matrix, determinant, invert_symmetric, is_positive_definite
from fsw.services.rules import require
from tlm_cmd.declarations import Table
from tlm_cmd.fields import real

_LEAST_INERTIA_KG_M2 = 1e-6


class MassTable(Table, name="mass"):
    """Mass properties, wheels included."""

    inertia_kg_m2: Matrix = real("Inertia about the mass centre", "kg m^2", -1e6, 1e6, shape=(3, 3))
    mass_kg: float = real("Mass, for the speed change of a burn", "kg", 0.01, 1e6)

    def check(self) -> None:
        inertia = self.inertia_kg_m2
        require(inertia == tuple(zip(*inertia, strict=True)), "inertia_kg_m2", "is not symmetric")
        require(is_positive_definite(inertia), "inertia_kg_m2", "is not positive definite")
        flattest = determinant(inertia) / max(1e-12, *[inertia[i][i] ** 2 for i in range(3)])
        require(flattest >= _LEAST_INERTIA_KG_M2, "inertia_kg_m2", "is too small about some axis")

    @cached_property
    def least_moment(self) -> float:
        return min(self.inertia_kg_m2[axis][axis] for axis in range(3))

    @cached_property
    def inverse_inertia(self) -> Matrix:
        return invert_symmetric(self.inertia_kg_m2)
