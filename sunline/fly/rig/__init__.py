"""Rig files: reading, writing, probing and emulating them."""
