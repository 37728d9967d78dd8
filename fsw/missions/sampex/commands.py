"""SAMPEX's own commands. Those that set table values last as long as the tables do."""

from fsw.missions.sampex.guidance import LEAST_RAM_DEG, MOST_RAM_DEG, GuidanceTable
from fsw.missions.sampex.safehold import SafeholdTable
from fsw.missions.sampex.sensors import DSS, X_COILS, MagnetometerTable
from fsw.services.context import Services
from tlm_cmd.declarations import Command, Table
from tlm_cmd.fields import choice, flag, real


class SetVelocityAvoidance(Command, name="set_velocity_avoidance", service=130, subtype=40):
    """Keep the instruments on +z away from the velocity, or stop doing so."""

    enabled: bool = flag("Whether it is on")
    min_ram_deg: float = real(
        "Least angle from +z to the velocity", "deg", LEAST_RAM_DEG, MOST_RAM_DEG, default=90.0
    )


class SetDss(Command, name="set_dss", service=130, subtype=41):
    """Turn the digital Sun sensor off, for Safehold too, or on again with its latch cleared."""

    enabled: bool = flag("Whether it is used")


class SelectXCoil(Command, name="select_x_coil", service=130, subtype=42):
    """Choose the magnetometer's x coil for normal control. Safehold is not affected."""

    coil: str = choice("Which coil", X_COILS)


class SetBdot(Command, name="set_bdot", service=130, subtype=43):
    """Set Safehold's B-dot switches. Leave y on: it damps what the precession law stirs up."""

    x: bool = flag("The x bar's")
    y: bool = flag("The y bar's", default=True)
    z: bool = flag("The z bar's")


def handle_commands(services: Services) -> None:
    def change(kind: type[Table], **values: object) -> None:
        services.table_service.swap_in(services.tables.of(kind).replace(values))

    def set_dss(command: SetDss) -> None:
        (services.devices.restore if command.enabled else services.devices.drop)(DSS, "by command")

    handle = services.commands.handle
    handle(
        SetVelocityAvoidance,
        lambda c: change(GuidanceTable, avoid_velocity=c.enabled, min_ram_deg=c.min_ram_deg),
    )
    handle(SetDss, set_dss)
    handle(SelectXCoil, lambda c: change(MagnetometerTable, x_coil=c.coil))
    handle(SetBdot, lambda c: change(SafeholdTable, bdot_x=c.x, bdot_y=c.y, bdot_z=c.z))
