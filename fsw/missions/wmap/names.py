"""The names of WMAP's own modes."""

OBSERVING = "observing"
TWO_WHEEL_SCIENCE = "two_wheel_science"
ONE_WHEEL_SCIENCE = "one_wheel_science"
THRUSTER_SUN_HOLD = "thruster_sun_hold"
