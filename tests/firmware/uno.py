"""Builds sketches for an Uno, and runs them in simavr: in its own time, or on a pseudo-terminal."""

import contextlib
import ctypes
import os
import select
import shutil
import subprocess
import threading
import time
import tty
from pathlib import Path

from hal.serial.line import NoAnswerError
from hal.serial.nsp import Deframer
from tests.paths import ROOT

FIRMWARE = ROOT / "firmware"
ARDUINO = Path("/usr/share/arduino/hardware/arduino/avr")
PACKAGES = "gcc gcc-avr avr-libc arduino-core-avr libsimavr-dev libelf-dev"

_CORE, _WIRE = ARDUINO / "cores/arduino", ARDUINO / "libraries/Wire/src"
_FLAGS = [
    *("-mmcu=atmega328p", "-DF_CPU=16000000L", "-DARDUINO_AVR_UNO", "-DARDUINO_ARCH_AVR"),
    *("-Os", "-ffunction-sections", "-fdata-sections"),
    # Debian's core does not compile without it.
    "-DDECIMAL_DIG=__DECIMAL_DIG__",
    *(f"-I{folder}" for folder in (_CORE, _WIRE, ARDUINO / "variants/standard", FIRMWARE / "src")),
]
_CPP_FLAGS = ["-std=gnu++11", "-fno-exceptions", "-fno-threadsafe-statics"]
_STRICT = ["-Wall", "-Wextra", "-Werror"]
_STEP_S = 0.0005
_RUN_S = 0.002
_BOOT_S = 0.2


def lacks_tools():
    programs = all(map(shutil.which, ("cc", "avr-g++")))
    return not (programs and _CORE.is_dir() and Path("/usr/include/simavr").is_dir())


class Workshop:
    """Compiles the Arduino core and the simulator once, in `folder`."""

    def __init__(self, folder):
        self.folder = folder
        sources = [*_CORE.glob("*.c*"), _WIRE / "Wire.cpp", _WIRE / "utility/twi.c"]
        self._run("avr-gcc", *_FLAGS, "-w", "-c", *(s for s in sources if s.suffix == ".c"))
        cpp = [source for source in sources if source.suffix == ".cpp"]
        self._run("avr-g++", *_FLAGS, *_CPP_FLAGS, "-w", "-c", *cpp)
        self._run("avr-gcc", *_FLAGS, *_STRICT, "-std=gnu11", "-c", FIRMWARE / "src/sunline_link.c")
        self._run("avr-ar", "rcs", "core.a", *folder.glob("*.o"))
        source = Path(__file__).with_name("uno.c")
        self._run("cc", "-O2", "-shared", "-fPIC", source, "-o", "uno.so", "-lsimavr", "-lm")
        self.simulator = ctypes.CDLL(str(folder / "uno.so"))
        self.simulator.uno_open.restype = ctypes.c_void_p
        self.simulator.uno_run.restype = ctypes.c_bool
        self.simulator.uno_bridge.restype = self.simulator.uno_speed.restype = ctypes.c_double

    def build(self, sketch):
        elf = self.folder / f"{sketch.stem}.elf"
        if not elf.exists():
            source = ["-x", "c++", sketch, "-x", "none", "core.a", "-Wl,--gc-sections"]
            self._run("avr-g++", *_FLAGS, *_CPP_FLAGS, *_STRICT, *source, "-o", elf)
        return elf

    def sizes(self, sketch):
        """Bytes of flash, and of static RAM."""
        text, data, bss = map(int, self._run("avr-size", self.build(sketch)).split()[6:9])
        return text + data, data + bss

    def _run(self, *words):
        result = subprocess.run(words, cwd=self.folder, capture_output=True, text=True)
        assert result.returncode == 0, result.stderr
        return result.stdout


class Uno:
    """A booted board. It is also the drivers' line to it, on which time is the board's own."""

    def __init__(self, workshop, sketch):
        self._simulator = workshop.simulator
        self._board = ctypes.c_void_p(self._simulator.uno_open(bytes(workshop.build(sketch))))
        self._buffer = ctypes.create_string_buffer(4096)
        self.now_s = self._asked_at_s = 0.0
        self.requests = self.replies = 0
        self.move_imu((0, 0, 1), (0, 0, 0))
        self.run(_BOOT_S)

    def close(self):
        self._simulator.uno_close(self._board)

    def run(self, duration_s):
        self.now_s += duration_s
        assert self._simulator.uno_run(self._board, ctypes.c_double(self.now_s)), "it crashed"

    def bridge(self, pins):
        """The share of the supply across the load, or NaN while the bridge is open."""
        return self._simulator.uno_bridge(self._board, *pins)

    def speed(self, wheel=0):
        return self._simulator.uno_speed(self._board, wheel)

    def move_imu(self, acceleration_g, rate_deg_s):
        self._simulator.uno_set_motion(
            self._board, (ctypes.c_double * 6)(*acceleration_g, *rate_deg_s)
        )

    def power_imu(self, powered):
        self._simulator.uno_power_imu(self._board, powered)

    def send(self, data):
        self._asked_at_s = self.now_s
        self._simulator.uno_receive(self._board, data, len(data))

    def waiting(self):
        size = self._simulator.uno_take_sent(self._board, self._buffer)
        return self._buffer[:size]

    def receive(self):
        while self.now_s < self._asked_at_s + 0.05:
            self.run(_STEP_S)
            if data := self.waiting():
                return data
        raise NoAnswerError("no answer in time")

    @contextlib.contextmanager
    def plugged_in(self, link):
        """Runs in real time, with its serial port at the path `link`."""
        ours, theirs = os.openpty()
        tty.setraw(theirs)
        link.symlink_to(os.ttyname(theirs))
        unplugged = threading.Event()
        thread = threading.Thread(target=self._serve, args=(ours, unplugged))
        thread.start()
        try:
            yield
        finally:
            unplugged.set()
            thread.join()
            os.close(ours)
            os.close(theirs)

    def _serve(self, port, unplugged):
        began, requests, replies = time.monotonic() - self.now_s, Deframer(), Deframer()
        while not unplugged.is_set():
            # In short runs, so that a board that has fallen behind answers while it catches up.
            behind_s = time.monotonic() - began - self.now_s
            self.run(min(behind_s, _RUN_S))
            if select.select([port], [], [], 0 if behind_s > _RUN_S else _RUN_S / 2)[0]:
                self.send(data := os.read(port, 32))
                self.requests += len(requests.feed(data))
            if data := self.waiting():
                os.write(port, data)
                self.replies += len(replies.feed(data))
