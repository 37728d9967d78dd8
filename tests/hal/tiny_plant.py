"""A plant written from docs/bridge.md alone, with only sockets and structs: WMAP about its y axis.

It has gyros, coarse Sun eyes and wheels. Its trackers and digital Sun sensor see nothing.
"""

import math
import random
import socket
import struct

HELLO, SENSORS, ACTUATORS, END, ERROR = range(1, 6)

INERTIA, WHEEL_INERTIA = 580.0, 0.13
WHEEL_Y = (0.0, 0.75, -0.75)
GYRO_COUNT_RAD = math.radians(0.1 / 3600)
EYES_XZ = [(0.8 * math.cos(math.radians(60 * n)), 0.6 * (-1) ** n) for n in range(12)]


def message(kind, body=b"", version=1):
    return struct.pack(">4sHHI", b"SLBR", version, kind, len(body)) + body


def receive(reader):
    magic, version, kind, length = struct.unpack(">4sHHI", reader.read(12))
    assert (magic, version) == (b"SLBR", 1)
    return kind, reader.read(length)


def sample(name, *values, valid=True):
    return struct.pack(f">12sBBd{len(values)}d", name.encode(), len(values), valid, 0.0, *values)


def sensors(tick, samples):
    return struct.pack(">QdH", tick, 1e9 + tick, len(samples)) + b"".join(samples) + b"\0\0"


def commands_in(body):
    commands, at = {}, 2
    for _ in range(struct.unpack_from(">H", body)[0]):
        name, count = struct.unpack_from(">12sB", body, at)
        commands[name.rstrip(b"\0").decode()] = struct.unpack_from(f">{count}d", body, at + 13)
        at += 13 + 8 * count
    return commands


class TinyPlant:
    def __init__(self, angle_deg):
        self.angle = math.radians(angle_deg)
        self.rate = self.mean_rate = 0.0
        self.wheel_speeds = [0.0] * 3
        self.downlink = b""
        self._noise = random.Random(1).gauss

    def serve(self, listener, cycles):
        stream, _ = listener.accept()
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with stream, stream.makefile("rb") as reader:
            stream.sendall(message(HELLO, struct.pack(">d", 1.0)))
            assert receive(reader) == (HELLO, struct.pack(">d", 1.0))
            for tick in range(cycles):
                stream.sendall(message(SENSORS, sensors(tick, self._samples())))
                kind, body = receive(reader)
                assert kind == ACTUATORS
                self.downlink += body
                self._move(commands_in(body))
            stream.sendall(message(END))

    def _samples(self):
        noise, sun_x, sun_z = self._noise, -math.sin(self.angle), math.cos(self.angle)
        light = [4000 * max(x * sun_x + z * sun_z, 0) for x, z in EYES_XZ]
        return [
            sample("tara1", noise(0, 7), noise(0, 7)),
            sample("tara2", self.mean_rate / GYRO_COUNT_RAD + noise(0, 7), noise(0, 7)),
            *(sample(f"ast{n}", 0, 0, 0, 1, valid=False) for n in (1, 2)),
            sample("dss", 0, 0, 1, valid=False),
            *(sample(f"css{n}", max(c + noise(0, 20), 0)) for n, c in enumerate(light, 1)),
            *(sample(f"rwa{n}", speed, 1) for n, speed in enumerate(self.wheel_speeds, 1)),
            *(sample(f"rem{n}") for n in range(1, 9)),
            sample("valve", 1),
        ]

    def _move(self, commands):
        change = 0.0
        for index, speed in enumerate(self.wheel_speeds):
            friction = 0.005 * math.tanh(speed / 0.05) + 5e-5 * speed
            torque = commands.get(f"rwa{index + 1}", (0.0,))[0] - friction
            self.wheel_speeds[index] += torque / WHEEL_INERTIA
            change -= WHEEL_Y[index] * torque / INERTIA
        self.mean_rate = self.rate + change / 2
        self.angle += self.mean_rate
        self.rate += change
