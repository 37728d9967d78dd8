"""Attitude, rate and momentum, and the monitors that set one sensor against another."""
