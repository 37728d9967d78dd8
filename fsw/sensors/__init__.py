"""Sensor data processing: device samples to body-frame measurements."""
