"""Devices that speak bytes on serial ports, driven by the truth."""
