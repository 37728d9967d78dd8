"""Inertia, gyros, wheels and magnetometer, fitted to telemetry alone."""
