"""Attitude in orbit without a tracker: the magnetometer and the eyes against their models."""
