"""Units that tables and telemetry use, in SI."""

import math

DEGREE = math.pi / 180
ARCSEC = DEGREE / 3600
DEG_PER_HOUR = DEGREE / 3600
RPM = math.tau / 60
DAY_S = 86400.0
YEAR_S = 365.25 * DAY_S
J2000_UNIX_S = 946728000.0
