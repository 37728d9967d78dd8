"""WMAP, and spacecraft built like it, in truth."""
