"""Serial devices: ports, link layers and drivers."""
