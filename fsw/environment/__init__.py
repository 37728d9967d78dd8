"""Onboard models of the Sun, the orbit and the Earth's field."""
