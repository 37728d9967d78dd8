"""Thrusters, and the valve that feeds them."""
