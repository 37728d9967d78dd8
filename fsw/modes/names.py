"""The modes' names, as commands and telemetry spell them."""

SUN_ACQUISITION = "sun_acquisition"
INERTIAL = "inertial"
OBSERVING = "observing"
DELTA_V = "delta_v"
DELTA_H = "delta_h"
THRUSTER_INERTIAL = "thruster_inertial"
TWO_WHEEL_SCIENCE = "two_wheel_science"
ONE_WHEEL_SCIENCE = "one_wheel_science"
SAFEHOLD_IRU = "safehold_iru"
SAFEHOLD_CSS = "safehold_css"

SAFEHOLD_MODES = (SAFEHOLD_IRU, SAFEHOLD_CSS)
THRUSTER_MODES = (DELTA_V, DELTA_H, THRUSTER_INERTIAL, TWO_WHEEL_SCIENCE, ONE_WHEEL_SCIENCE)
# These hand the planned attitude on to one another. Entry from any other mode starts a new plan.
PLANNED_MODES = (INERTIAL, OBSERVING, THRUSTER_INERTIAL, DELTA_V, DELTA_H)
ALL_MODES = (SUN_ACQUISITION, INERTIAL, OBSERVING, *THRUSTER_MODES, *SAFEHOLD_MODES)
