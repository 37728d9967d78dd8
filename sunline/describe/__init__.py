"""Describe a spacecraft: its folder, and the one reader for the files that people type."""
