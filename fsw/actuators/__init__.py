"""Actuators: their tables, their feedback, and demands turned into device commands."""
