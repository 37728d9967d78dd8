"""WMAP, put together."""

from fsw.spacecraft import Spacecraft
from fsw.wmap import attitude, pointing, rates, safehold, sensors, telemetry, vehicle
from fsw.wmap.backups import (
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
from fsw.wmap.design_rules import check_tables, design_warnings
from fsw.wmap.fdc import responses
from fsw.wmap.modes import delta_h, delta_v, inertial, names, observing, slews, sun_acquisition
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
