"""On PYTHONPATH, this takes from Linux what macOS lacks, and has hal.host take it for macOS."""

import errno
import fcntl
import os
import pathlib
import sys
import termios
import types

import serial.serialposix

from hal import host

host.sys = types.SimpleNamespace(**vars(sys) | {"platform": "darwin"})

for module, names in {
    os: [name for name in dir(os) if name.startswith("sched_") and name != "sched_yield"],
    fcntl: ["F_SETPIPE_SZ", "F_GETPIPE_SZ"],
    termios: [n for n in dir(termios) if n[0] == "B" and n[1:].isdigit() and int(n[1:]) > 230400],
}.items():
    for name in names:
        delattr(module, name)

# Linux refuses it, as some of macOS's file systems do.
fcntl.F_FULLFSYNC = 51


def _refuse_baud(port, baud):
    raise OSError(errno.ENOTTY, os.strerror(errno.ENOTTY))


serial.serialposix.Serial.BAUDRATE_CONSTANTS = {}
serial.serialposix.Serial._set_special_baudrate = _refuse_baud

_exists = pathlib.Path.exists
pathlib.Path.exists = lambda path, **options: (
    not str(path).startswith("/proc/") and _exists(path, **options)
)
