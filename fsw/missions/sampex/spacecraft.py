"""SAMPEX, put together."""

from fsw.environment import references
from fsw.missions.sampex import commands, modes, safehold, state, telemetry, vehicle
from fsw.missions.sampex.design_rules import check_tables, design_warnings
from fsw.spacecraft import Spacecraft
from tlm_cmd.dictionary import declared_in

SPACECRAFT = Spacecraft(
    name="sampex",
    declarations=declared_in(references, state, modes, safehold, commands, telemetry, vehicle),
    vehicle=vehicle.Sampex,
    modes=(modes.SAFEHOLD, modes.ORBIT_RATE_ROTATION),
    boot_mode=modes.SAFEHOLD,
    safehold_modes=(modes.SAFEHOLD,),
    safehold_law=safehold.Safehold,
    safehold_tables=safehold.SAFEHOLD_TABLES,
    check_tables=check_tables,
    design_warnings=design_warnings,
)
