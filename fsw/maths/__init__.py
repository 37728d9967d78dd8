"""Vectors, matrices and quaternions on plain floats, which beat numpy at this size."""
