"""The modes' names, as commands and telemetry spell them."""

IDLE = "idle"
HANGING = "hanging"
DETUMBLE = "detumble"
SUN_SPIN = "sun_spin"
SUN_ACQUISITION = "sun_acquisition"
INERTIAL = "inertial"
NADIR = "nadir"
GROUND_TARGET = "ground_target"
DELTA_V = "delta_v"
DELTA_H = "delta_h"
THRUSTER_INERTIAL = "thruster_inertial"
SAFEHOLD_IRU = "safehold_iru"
SAFEHOLD_CSS = "safehold_css"

SAFEHOLD_MODES = (SAFEHOLD_IRU, SAFEHOLD_CSS)
