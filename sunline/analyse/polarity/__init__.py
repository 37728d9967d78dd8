"""Finding reversed and swapped devices, by pulsing each actuator with no loop closed."""
