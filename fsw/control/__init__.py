"""Guidance, control laws and actuator commands."""
