"""What Yamcs adds to the packets' XTCE: command verifiers, and named parameters with alarms.

All of it is in subsystems, which space_packet_parser does not read. Each is a second view of a
packet's bytes, so it needs no code, and a replay has it too.
"""

from collections.abc import Iterable, Mapping
from typing import Any

from yamcs import pymdb

from fsw.services.commands import CommandDone, CommandRejected
from fsw.services.devices import DeviceHealth
from fsw.services.fdc import MonitorStatus
from fsw.services.link import LinkRefusal
from sunline.describe.spacecraft import Spacecraft
from sunline.operate.limits import limits_in, monitor_names, monitor_rules
from sunline.operate.readouts import Readout, readouts_of
from tlm_cmd.columns import columns_of
from tlm_cmd.declarations import Telemetry
from tlm_cmd.packets import SEQUENCE_MASK, SERVICE_OFFSET, TELEMETRY_DATA_OFFSET
from tlm_cmd.xtce import Menu, data_type, xtce_system

RECEIVED_WITHIN_S = 30
# A time-tagged command stays pending until it runs.
COMPLETED_WITHIN_S = 366 * 86400

_LEVEL = pymdb.AlarmLevel
_MONITOR_ALARMS = {"fail": _LEVEL.WARNING, "tripped": _LEVEL.CRITICAL}
# A sound sensor is `invalid` whenever it has nothing to see.
_DEVICE_ALARMS = {"silent": _LEVEL.WARNING, "dropped": _LEVEL.DISTRESS}

# Yamcs runs these at each packet, until one returns a result. `wrapper` is the sequence count of
# the TC(11,4) that carries a time-tagged command.
_RECEIVED = """
if (!answered || !sent || answered.value != (wrapper || sent).value) return null;
if (subtype.value == 7 || (subtype.value == 8 && !wrapper)) return Verifier.success();
var why = (subtype.value == 8 ? reason : refusal).value;
return Verifier.failure(why, why);
"""
_COMPLETE = """
if (!answered || !sent || answered.value != sent.value || subtype.value == 2) return null;
return subtype.value == 7 ? Verifier.success() : Verifier.failure(reason.value, reason.value);
"""


def database_text(
    spacecraft: Spacecraft, verifiers: bool = False, source: int = 0, menu: Menu | None = None
) -> str:
    """Commands are sent from `source`. With verifiers, Yamcs must run its AlgorithmManager."""
    system = xtce_system(spacecraft.family, spacecraft.software.dictionary, source, menu)
    if verifiers:
        _add_verifiers(system, source)
    _add_monitors(system, spacecraft)
    _add_devices(system, spacecraft)
    _add_state(system, spacecraft)
    text: str = system.dumps(top_comment="Written by `sunline xtce`.")
    return text


def state_parameters(spacecraft: Spacecraft, readout: Readout) -> list[str]:
    """The names under `state` of a readout's slots."""
    kind = spacecraft.software.dictionary.telemetry[readout.packet]
    slots = [c.name for c in columns_of(kind) if c.key == readout.key and c.slot is not None]
    if kind.fields[readout.key].up_to:
        slots = slots[: sum(name.startswith(readout.device) for name in spacecraft.device_names)]
    stem = readout.label.lower().replace(" ", "_")
    return [stem + slot.removeprefix(readout.key) for slot in slots]


def _add_verifiers(system: Any, source: int) -> None:
    verdict = pymdb.Subsystem(system, "verdict")
    count_bits = SEQUENCE_MASK.bit_length()
    answered, subtype = (
        pymdb.IntegerParameter(
            verdict, name, signed=False, encoding=pymdb.IntegerEncoding(bits), short_description=why
        )
        for name, bits, why in (
            ("sequence_count", count_bits, "Of the last of our commands to get a verdict"),
            ("subtype", 8, "7 for done, 8 for rejected, and 2 for not accepted"),
        )
    )
    inputs = {"answered": answered, "subtype": subtype}
    ours = pymdb.eq(system.find_parameter("destination"), source)
    for kind, text in ((CommandDone, ""), (CommandRejected, "reason"), (LinkRefusal, "refusal")):
        places = {
            subtype: 8 * (SERVICE_OFFSET + 1),
            answered: _bit_of(kind, "request") + 32 - count_bits,
        }
        if text:
            inputs[text] = _text(verdict, text, kind, "reason")
            places[inputs[text]] = _bit_of(kind, "reason")
        _view(verdict, kind, places, ours)
    inputs["sent"] = "/yamcs/cmdHist/ccsds-seqcount"
    inputs["wrapper"] = "/yamcs/cmdHist/pus11-ccsds-seqcount"

    def check(script: str) -> Any:
        named = [pymdb.InputParameter(each, name=name) for name, each in inputs.items()]
        return pymdb.AlgorithmCheck(pymdb.UnnamedJavaScriptAlgorithm(script, inputs=named))

    # Both scripts are written with one name, so each needs a subsystem of its own.
    received = pymdb.Command(pymdb.Subsystem(verdict, "first"), "received", abstract=True)
    received.received_verifier = pymdb.ReceivedVerifier(
        check(_RECEIVED), RECEIVED_WITHIN_S, on_timeout=pymdb.TerminationAction.FAIL
    )
    verified = pymdb.Command(verdict, "verified", abstract=True, base=received)
    verified.complete_verifiers = [pymdb.CompleteVerifier(check(_COMPLETE), COMPLETED_WITHIN_S)]
    for command in _commands_under(system):
        if not command.abstract:
            command.base = verified


def _commands_under(system: Any) -> Iterable[Any]:
    yield from system.commands
    for subsystem in system.subsystems:
        yield from _commands_under(subsystem)


def _add_monitors(system: Any, spacecraft: Spacecraft) -> None:
    """A trip's response may clear it between two packets, so its count has an alarm too."""
    monitors, places = pymdb.Subsystem(system, "monitors"), {}
    rules = monitor_rules(spacecraft.software.dictionary)
    limits = limits_in(spacecraft.tables.values())
    names = monitor_names(spacecraft)
    for slot, name in enumerate(names):
        types = {key: data_type(field) for key, field in MonitorStatus.fields.items()}
        about = {"short_description": rules[name].meaning}
        state = pymdb.EnumeratedParameter(
            monitors, name, alarm=pymdb.EnumerationAlarm(_MONITOR_ALARMS), **types["state"] | about
        )
        value = pymdb.FloatParameter(
            monitors,
            f"{name}-value",
            alarm=pymdb.ThresholdAlarm(watch_high=limits[name].value),
            **types["value"] | about | {"units": rules[name].unit or None},
        )
        trips = pymdb.IntegerParameter(
            monitors, f"{name}-trips", alarm=pymdb.ThresholdAlarm(warning_high=0), **types["trips"]
        )
        for key, parameter in (("state", state), ("value", value), ("trips", trips)):
            places[parameter] = _bit_of(MonitorStatus, key, slot)
    as_expected = pymdb.eq(system.find_parameter("monitors-name_count"), len(names))
    _view(monitors, MonitorStatus, places, as_expected)


def _add_devices(system: Any, spacecraft: Spacecraft) -> None:
    devices, field = pymdb.Subsystem(system, "devices"), DeviceHealth.fields["state"]
    names, alarm = spacecraft.device_names[: field.up_to], pymdb.EnumerationAlarm(_DEVICE_ALARMS)
    states = [
        pymdb.EnumeratedParameter(devices, name, alarm=alarm, **data_type(field)) for name in names
    ]
    places = {state: _bit_of(DeviceHealth, "state", slot) for slot, state in enumerate(states)}
    as_expected = pymdb.eq(system.find_parameter("devices-name_count"), len(names))
    _view(devices, DeviceHealth, places, as_expected)


def _add_state(system: Any, spacecraft: Spacecraft) -> None:
    """In the units that operators read. The mode is Safehold's while that is in control."""
    state, kinds = pymdb.Subsystem(system, "state"), spacecraft.software.dictionary.telemetry
    attitude = kinds["attitude"]
    mode, submode = (_text(state, key, attitude, key) for key in ("mode", "submode"))
    places: dict[str, dict[Any, int]] = {
        "attitude": {mode: _bit_of(attitude, "mode"), submode: _bit_of(attitude, "submode")},
        "safehold": {mode: _bit_of(kinds["safehold"], "mode")},
    }
    for readout in readouts_of(kinds, spacecraft.software.parts):
        kind = kinds[readout.packet]
        field = kind.fields[readout.key]
        options = data_type(field) | {"units": readout.unit or None}
        make = pymdb.BooleanParameter if field.kind == "flag" else pymdb.FloatParameter
        if readout.scale != 1:
            options["calibrator"] = pymdb.Polynomial([0, readout.scale])
        for slot, name in enumerate(state_parameters(spacecraft, readout)):
            parameter = make(state, name, **options)
            places.setdefault(readout.packet, {})[parameter] = _bit_of(kind, readout.key, slot)
    for packet, within in places.items():
        _view(state, kinds[packet], within)


def _text(subsystem: Any, name: str, kind: type[Telemetry], key: str) -> Any:
    """Without its padding."""
    return pymdb.StringParameter(subsystem, name, **data_type(kind.fields[key], b"\0"))


def _bit_of(kind: type[Telemetry], key: str, slot: int = 0) -> int:
    field = kind.fields[key]
    start = TELEMETRY_DATA_OFFSET + len(kind.prefix) + kind.offsets[key]
    return 8 * (start + bool(field.up_to) + slot * field.width)


def _view(
    subsystem: Any, kind: type[Telemetry], places: Mapping[Any, int], condition: Any = None
) -> None:
    pymdb.Container(
        subsystem,
        f"from_{kind.packet_name}",
        [pymdb.ParameterEntry(parameter, bit) for parameter, bit in places.items()],
        base=f"../{kind.packet_name}",
        condition=condition,
    )
