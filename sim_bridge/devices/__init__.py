"""Models of sensors and actuators, with their noise, limits and faults."""
