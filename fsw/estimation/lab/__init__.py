"""Attitude in a laboratory: tilt from gravity, and heading from the room's field."""
