"""The cross-product law, by which torquers take momentum out of the wheels."""

from fsw.maths.vectors import ZERO, Vector, clamp, cross, dot, scale


def unloading_dipole(
    momentum_body: Vector, field_body: Vector, time_s: float, max_dipole: float
) -> Vector:
    """m = (H x B) / (T B^2), whose torque m x B takes the part of H across B away in time T.

    Each bar is clipped by itself. That turns the torque, but sheds |H| fastest, and never adds.
    """
    strength = dot(field_body, field_body)
    if not strength:
        return ZERO
    x, y, z = scale(cross(momentum_body, field_body), 1 / (time_s * strength))
    return (clamp(x, max_dipole), clamp(y, max_dipole), clamp(z, max_dipole))
