"""Checks of a run, made on the truth."""
