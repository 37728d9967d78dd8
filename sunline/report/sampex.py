"""SAMPEX's panels: what its paper plots."""


from sunline.report import common

PANELS = (
    common.SUN_ANGLE,
)
