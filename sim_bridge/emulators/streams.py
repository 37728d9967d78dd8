"""Emulators of the devices that talk unasked.

The truth moves a cycle at a time, so each cycle's datagrams are sent together as it is computed.
"""

from binascii import crc_hqx
from collections.abc import Sequence

from hal.records import Samples, device_kind
from hal.serial import stim300, vn100
from hal.serial.datagrams import axis_indices
from hal.serial.driver import Device

_STIM_HZ, _STIM_COUNTER_STEP, _STIM_LATENCY_US = 125, 16, 500
_STIM_LARGEST = 2**23 - 1
_STIM_CHANNEL_FAULT = 0x0F
_ROOM_TEMPERATURE_AND_PRESSURE = (20.0, 101.3)


class StreamEmulator:
    """One unit, which may be several of the rig's devices. It is silent if any is dead."""

    def __init__(self, devices: Sequence[Device], period_s: float) -> None:
        self.devices = devices
        self._period_s = period_s

    def stream(self, samples: Samples) -> bytes:
        alive = all(device.name in samples for device in self.devices)
        return self._datagrams(samples) if alive else b""

    def _datagrams(self, samples: Samples) -> bytes:
        raise NotImplementedError


class Stim300Emulator(StreamEmulator):
    def __init__(self, devices: Sequence[Device], period_s: float) -> None:
        super().__init__(devices, period_s)
        self._counter = 0
        self._remainders = [0.0, 0.0, 0.0]

    def _datagrams(self, samples: Samples) -> bytes:
        rate = [0.0, 0.0, 0.0]
        for device in self.devices:
            _place(rate, device, samples, device.options["count_arcsec"] / stim300.COUNT_ARCSEC)
        valid = all(samples[device.name].valid for device in self.devices)
        count = round(_STIM_HZ * self._period_s)
        return b"".join(self._datagram(rate, valid) for _ in range(count))

    def _datagram(self, rate: Sequence[float], valid: bool) -> bytes:
        exact = [value + carried for value, carried in zip(rate, self._remainders, strict=True)]
        self._remainders = [value - round(value) for value in exact]
        self._counter = (self._counter + _STIM_COUNTER_STEP) & 0xFF
        counts = [min(max(round(value), -_STIM_LARGEST), _STIM_LARGEST) for value in exact]
        status = 0 if valid else _STIM_CHANNEL_FAULT
        head = stim300.HEAD.build(
            {"identifier": stim300.RATE_ONLY, "rate": counts, "status": status}
        )
        tail = stim300.TAIL.build({"counter": self._counter, "latency_us": _STIM_LATENCY_US})
        return stim300.sealed(head + tail)


class Vn100Emulator(StreamEmulator):
    """It streams from the start as the driver would set it up to, and ignores commands."""

    def _datagrams(self, samples: Samples) -> bytes:
        fields = {"ast": [0.0] * 4, "acc": [0.0] * 3, "tara": [0.0] * 3, "tam": [0.0] * 3}
        for device in self.devices:
            kind = device_kind(device.name)
            if kind != "ast":
                _place(fields[kind], device, samples, vn100.si_per_count(kind, device.options))
            elif samples[device.name].valid:
                fields[kind] = list(samples[device.name].values)
        body = (
            vn100.HEAD.pack(vn100.SYNC, vn100.COMMON_GROUP, vn100.WANTED)
            + vn100.FIELDS[vn100.QUATERNION].pack(*fields["ast"])
            + vn100.FIELDS[vn100.IMU].pack(*fields["acc"], *fields["tara"])
            + vn100.FIELDS[vn100.FIELD].pack(*fields["tam"], *_ROOM_TEMPERATURE_AND_PRESSURE)
        )
        packet = body + crc_hqx(body[1:], 0).to_bytes(vn100.CRC_BYTES)
        return packet * round(vn100.PACKET_HZ * self._period_s)


def _place(vector: list[float], device: Device, samples: Samples, scale: float) -> None:
    """Where an axis is listed twice, as a spare coil is, the first is the one sent."""
    pairs = zip(axis_indices(device.options["axes"]), samples[device.name].values, strict=False)
    for index, value in reversed(list(pairs)):
        vector[index] = value * scale
