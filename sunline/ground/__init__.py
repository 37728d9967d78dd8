"""Talking to running flight software."""
