"""SAMPEX: a Sun-pointing momentum-bias spacecraft in low orbit (McCullough et al., 1992)."""
