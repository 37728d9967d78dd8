"""Packets made up from the declarations, with values that differ from field to field."""

import math

from fsw.services.status import Status
from tlm_cmd.packets import MAIN_APID, TelemetryPacket, encode_telemetry

EPOCH_S = 1_000_000_000


def drawn_value(field, rng):
    def one():
        match field.kind:
            case "real":
                return rng.uniform(max(field.low, -1e12), min(field.high, 1e12))
            case "integer":
                return rng.randint(field.low, field.high)
            case "flag":
                return rng.random() < 0.5
            case "choice":
                return rng.choice(field.choices)
            case "text":
                return "".join(rng.choices("abc_1", k=rng.choice([1, 5, field.width])))
        return rng.randbytes(rng.choice([1, 8, field.width]))

    def array(shape):
        return tuple(array(shape[1:]) for _ in range(shape[0])) if shape else one()

    return array((rng.randint(1, field.up_to), *field.shape) if field.up_to else field.shape)


def drawn(kind, rng):
    return kind(**{key: drawn_value(field, rng) for key, field in kind.fields.items()})


def raw(record, time_s=0, subtype=None, edit=lambda data: data):
    structure = b"" if record.structure is None else record.structure.to_bytes(2)
    subtype = subtype or (1 if record.service == 5 else record.subtype)
    data = edit(structure + record.pack())
    return encode_telemetry(
        TelemetryPacket(MAIN_APID, 7, record.service, subtype, 3, 9, EPOCH_S + time_s, data)
    )


def blank(kind, **values):
    return kind(**kind.unpack_values(bytes(kind.layout.size)) | values)


def status(spacecraft="wmap", time_s=0):
    return raw(blank(Status, spacecraft=spacecraft), time_s)


def slots(value):
    """The scalars in a nested value."""
    return [s for part in value for s in slots(part)] if isinstance(value, tuple) else [value]


def same(a, b):
    return a == b or (isinstance(a, float) and math.isnan(a) and math.isnan(b))
