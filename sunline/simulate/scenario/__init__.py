"""Scenario files: their model, where they are found, and what they uplink."""
