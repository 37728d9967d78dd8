"""The flight filter, run over a log of sensor readings."""
