"""Tachometer scale factors and gyro bias, found from telemetry alone."""
