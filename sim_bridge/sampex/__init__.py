"""SAMPEX's truth: a low orbit, the Earth's field and light, and its devices."""
