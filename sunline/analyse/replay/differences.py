"""Two cycles' outputs, compared field by field."""

from collections import Counter
from collections.abc import Callable
from typing import Any, NamedTuple

from hal.records import ActuatorFrame, Values, device_kind
from tlm_cmd.dictionary import Dictionary
from tlm_cmd.packets import PacketError, decode_telemetry

_COMMAND_FIELDS = {
    "rwa": ("torque_nm", "powered"),
    "rem": ("on_time_s",),
    "valve": ("open",),
    "mtb": ("dipole_a_m2",),
}

Outputs = dict[str, dict[str, Any]]


class Difference(NamedTuple):
    """A value is None where that side has no such output."""

    output: str
    recorded: Any
    replayed: Any


def differences(
    dictionary: Dictionary,
    recorded: ActuatorFrame,
    replayed: ActuatorFrame,
    excuse: Callable[[Difference], bool] = lambda difference: False,
) -> list[Difference]:
    """Packet headers are shown only if nothing else differs, since one more event shifts all."""
    for describe in (_contents, _headers):
        before, after = describe(dictionary, recorded), describe(dictionary, replayed)
        found = [
            Difference(f"{output}.{field}", old.get(field), new.get(field))
            for output in before | after
            for old, new in [(before.get(output, {}), after.get(output, {}))]
            for field in old | new
            # As text, NaN equals itself and the two zeros differ.
            if repr(old.get(field)) != repr(new.get(field))
        ]
        if unexcused := [each for each in found if not excuse(each)]:
            return unexcused
    orders = [" ".join(frame.commands) for frame in (recorded, replayed)]
    return [] if orders[0] == orders[1] else [Difference("order", *orders)]


def _contents(dictionary: Dictionary, frame: ActuatorFrame) -> Outputs:
    outputs = {name: _command(name, values) for name, values in frame.commands.items()}
    seen: Counter[str] = Counter()
    for raw in frame.downlink:
        try:
            record = dictionary.read_telemetry(raw).record
            name, values = record.packet_name, record.values()
        except PacketError:
            name, values = "unknown_packet", {"bytes": raw.hex()}
        seen[name] += 1
        fields = [pair for key, value in values.items() for pair in _flat(key, value)]
        outputs[name if seen[name] == 1 else f"{name}[{seen[name]}]"] = dict(fields)
    return outputs


def _headers(dictionary: Dictionary, frame: ActuatorFrame) -> Outputs:
    packets = (decode_telemetry(raw)._asdict() for raw in frame.downlink)
    return {
        f"packet[{number}]": {key: value for key, value in packet.items() if key != "data"}
        for number, packet in enumerate(packets, start=1)
    }


def _flat(name: str, value: Any) -> list[tuple[str, Any]]:
    if not isinstance(value, tuple | list):
        return [(name, value)]
    return [pair for n, item in enumerate(value, start=1) for pair in _flat(f"{name}[{n}]", item)]


def _command(device: str, values: Values) -> dict[str, float]:
    """An extension may command a device of its own, whose values are only numbered."""
    names = _COMMAND_FIELDS.get(device_kind(device), ())
    return {
        names[at] if at < len(names) else f"value[{at + 1}]": float(value)
        for at, value in enumerate(values)
    }
