"""WMAP, put together."""

from fsw.estimation import attitude, rates, sensors
from fsw.missions.wmap import observing, telemetry, vehicle
from fsw.missions.wmap.backups import (
    algorithms,
    momentum,
    monitors,
    one_wheel,
    precession,
    shots,
    spin_up,
    spinner,
    two_wheel,
    unload,
)
from fsw.missions.wmap.design_rules import check_tables, design_warnings
from fsw.modes import delta_h, delta_v, inertial, names, pointing, safehold, slews, sun_acquisition
from fsw.protection import responses
from fsw.spacecraft import Spacecraft
from tlm_cmd.dictionary import declared_in

SPACECRAFT = Spacecraft(
    name="wmap",
    declarations=declared_in(
        *(sensors, rates, attitude, pointing, telemetry, safehold, vehicle),
        *(sun_acquisition, inertial, slews, observing, delta_v, delta_h),
        *(algorithms, momentum, shots, unload, precession),
        *(spin_up, spinner, two_wheel, one_wheel, monitors, responses),
    ),
    vehicle=vehicle.Wmap,
    modes=names.ALL_MODES,
    boot_mode=names.SUN_ACQUISITION,
    thruster_modes=names.THRUSTER_MODES,
    safehold_modes=names.SAFEHOLD_MODES,
    safehold_law=safehold.Safehold,
    safehold_tables=safehold.SAFEHOLD_TABLES,
    check_tables=check_tables,
    design_warnings=design_warnings,
)
