"""Attitude, rate, momentum and ephemeris."""
