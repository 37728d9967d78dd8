"""All that differs between Linux, macOS and Windows.

Every flight process imports this at its start, so it imports nothing slow.
"""

import contextlib
import errno
import os
import re
import signal
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import IO, Any

if sys.platform == "win32":
    import atexit
    import ctypes
    import msvcrt

    _kernel = ctypes.WinDLL("kernel32", use_last_error=True)
    # What a script sends to end a program in good order.
    TERMINATE = signal.SIGBREAK
    STOP_SIGNALS = (signal.SIGINT, signal.SIGBREAK, signal.SIGTERM)
    TERMINAL_FAULTS: tuple[type[Exception], ...] = ()
else:
    import fcntl
    import termios

    TERMINATE = signal.SIGTERM
    STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    TERMINAL_FAULTS: tuple[type[Exception], ...] = (termios.error,)

# Windows has no exec, no pseudo-terminals, and no compiler that takes GCC's options.
IS_WINDOWS = sys.platform == "win32"

# The Windows API's own numbers.
_CTRL_BREAK_EVENT, _CTRL_CLOSE_EVENT, _CLOSE_GRACE_S = 1, 2, 5.0
_PROCESS_ALL_ACCESS = 0x1FFFFF
_JOB_EXTENDED_LIMITS, _JOB_KILL_ON_CLOSE, _JOB_FLAGS_WORD = 9, 0x2000, 4
_MOVE_REPLACE_EXISTING, _MOVE_WRITE_THROUGH = 1, 8
_SHARING_VIOLATION = 32
# A lock on Windows keeps readers out too, so it is on a byte far beyond any file's end.
_LOCKED_BYTE = 0x7FFF_FFFE


# Signals


def on_stop_signals(handler: Callable[..., None] | signal.Handlers) -> None:
    """Ctrl-C, a request to terminate, and the closing of the terminal."""
    for number in STOP_SIGNALS:
        # Under `nohup`, the process is meant to outlive its terminal.
        if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN:
            signal.signal(number, handler)
    if sys.platform == "win32":
        _watch_console()


# Processes


def start(
    command: Sequence[str],
    *,
    own_session: bool,
    stdin: IO[bytes] | int = subprocess.DEVNULL,
    inherit: Sequence[int] = (),
    environment: Mapping[str, str] | None = None,
) -> "subprocess.Popen[bytes]":
    """Out of Ctrl-C's reach. In its `own_session` it is out of Ctrl-Z's and a hang-up's too.

    `inherit` are descriptors that the child keeps. Windows hands none down.
    """
    variables, options = {**os.environ, **(environment or {})}, dict[str, Any]()
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NEW_PROCESS_GROUP
        # A virtual environment's python.exe only starts the real one, under another process id.
        if command[0] == sys.executable and sys.prefix != sys.base_prefix:
            variables["__PYVENV_LAUNCHER__"] = sys.executable
            command = [getattr(sys, "_base_executable", sys.executable), *command[1:]]
    else:
        options["pass_fds"] = inherit
        options |= {"start_new_session": True} if own_session else {"process_group": 0}
    return subprocess.Popen(command, stdin=stdin, env=variables, **options)


def start_linked(
    command: Sequence[str], *, own_session: bool
) -> "tuple[subprocess.Popen[bytes], socket.socket]":
    """With a socket between us. A descriptor is appended to `command`, for `link_to_parent`."""
    ours, theirs = socket.socketpair()
    with theirs:
        if sys.platform != "win32":
            command = [*command, str(theirs.fileno())]
            return start(command, own_session=own_session, inherit=[theirs.fileno()]), ours
        # Here the pair is a TCP connection on loopback, and its end is sent as standard input.
        for end in (ours, theirs):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        child = start([*command, "0"], own_session=own_session, stdin=subprocess.PIPE)
        assert child.stdin is not None
        with contextlib.suppress(OSError), child.stdin:
            child.stdin.write(theirs.share(child.pid))
        return child, ours


def link_to_parent(descriptor: int) -> socket.socket:
    if sys.platform == "win32":
        with os.fdopen(descriptor, "rb", closefd=False) as file:
            return socket.fromshare(file.read())
    return socket.socket(fileno=descriptor)


def end_with_us(pid: int) -> None:
    """Even if it is frozen. Elsewhere, the system hangs up on a frozen process left an orphan."""
    if sys.platform == "win32":
        _with_handle(pid, lambda process: _kernel.AssignProcessToJobObject(_job(), process))


def freeze(pid: int) -> None:
    if sys.platform == "win32":
        _with_handle(pid, ctypes.WinDLL("ntdll").NtSuspendProcess)
    else:
        os.kill(pid, signal.SIGSTOP)


def kill(pid: int) -> None:
    if sys.platform == "win32":
        _with_handle(pid, lambda process: _kernel.TerminateProcess(process, 1))
    else:
        os.kill(pid, signal.SIGKILL)


def pipe_holding(data: bytes) -> IO[bytes] | None:
    """Its reading end, if the system can make a pipe that large."""
    if sys.platform == "linux":
        reader, writer = os.pipe()
        with os.fdopen(writer, "wb") as pipe, contextlib.suppress(OSError):
            if fcntl.fcntl(writer, fcntl.F_SETPIPE_SZ, len(data)) >= len(data):
                pipe.write(data)
                return os.fdopen(reader, "rb")
        os.close(reader)
    return None


def can_fork() -> bool:
    """macOS has the call, but its own libraries do not survive it."""
    return sys.platform == "linux"


def shell_line(*words: str | Path) -> str:
    """A command for the user to paste. Double quotes serve both cmd and PowerShell."""
    if sys.platform == "win32":
        texts = map(str, words)
        return " ".join(
            text if re.fullmatch(r"[\w./\\:-]+", text) else f'"{text}"' for text in texts
        )
    import shlex

    return shlex.join(map(str, words))


# Processors and time


def usable_cpus() -> list[int]:
    if sys.platform == "linux":
        return sorted(os.sched_getaffinity(0))
    return list(range(os.cpu_count() or 1))


def pin_to(cpus: Collection[int]) -> None:
    if sys.platform != "linux":
        raise NotImplementedError
    os.sched_setaffinity(0, cpus)


def take_priority(priority: int) -> None:
    if sys.platform != "linux":
        raise NotImplementedError
    os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(priority))


def rank_below_us(pid: int) -> None:
    """It takes our cores, and a real-time priority one below ours."""
    if sys.platform == "linux":
        with contextlib.suppress(ProcessLookupError):
            os.sched_setaffinity(pid, os.sched_getaffinity(0))
            if priority := os.sched_getparam(0).sched_priority:
                lower = os.sched_param(max(priority - 1, 1))
                os.sched_setscheduler(pid, os.sched_getscheduler(0), lower)


def sharpen_timers() -> None:
    """Unless it is asked for 1 ms, Windows ends a wait only every 15.6 ms."""
    if sys.platform == "win32":
        ctypes.WinDLL("winmm").timeBeginPeriod(1)


# Files


def lock(descriptor: int) -> None:
    """Until it is closed, or the process ends in any way. BlockingIOError if another has it."""
    if sys.platform == "win32":
        place = os.lseek(descriptor, 0, os.SEEK_CUR)
        os.lseek(descriptor, _LOCKED_BYTE, os.SEEK_SET)
        try:
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        except OSError as error:
            raise BlockingIOError(errno.EAGAIN, "it is locked") from error
        finally:
            os.lseek(descriptor, place, os.SEEK_SET)
    else:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)


def lock_folder(folder: Path) -> None:
    """Until the process ends. Windows locks only files, so there an empty one is left behind."""
    if sys.platform == "win32":
        lock(os.open(folder / ".lock", os.O_CREAT | os.O_RDWR))
    else:
        lock(os.open(folder, os.O_RDONLY))


def sync(descriptor: int) -> None:
    """On macOS, fsync leaves the bytes in the drive's cache. Not every drive can be flushed."""
    os.fsync(descriptor)
    if sys.platform == "darwin":
        with contextlib.suppress(OSError):
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)


def replace_durably(draft: Path, path: Path) -> None:
    """When it returns, the new name is on the disk."""
    if sys.platform == "win32":
        flags = _MOVE_REPLACE_EXISTING | _MOVE_WRITE_THROUGH
        if not _kernel.MoveFileExW(str(draft), str(path), flags):
            raise ctypes.WinError(ctypes.get_last_error())
    else:
        draft.replace(path)
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            sync(folder)
        finally:
            os.close(folder)


def is_held_open(error: OSError) -> bool:
    """Windows neither renames nor deletes a file that a program has open."""
    return getattr(error, "winerror", None) == _SHARING_VIOLATION


def cache_folder(name: str) -> Path:
    if sys.platform == "linux":
        # What platformdirs gives too, without the 10 ms that a flight would wait for it.
        return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / name
    import platformdirs

    return platformdirs.user_cache_path(name, appauthor=False, opinion=False)


# Serial ports


def windows_port(name: str) -> str | None:
    r"""On Windows, the one spelling of a port that is no file: COM3 for com3: or \\.\COM3."""
    if IS_WINDOWS and (found := re.fullmatch(r"(?i)(?:\\\\\.\\|//\./)?(COM\d+):?", name.strip())):
        return found[1].upper()
    return name if IS_WINDOWS and name.startswith("\\\\.\\") else None


def real_port(name: str) -> str:
    """The same for every name of one port. To resolve a COM port, Windows would open it."""
    return windows_port(name) or (name if "://" in name else os.path.realpath(name))


def usual_port(number: int) -> str:
    """What this system may call a USB adapter, counting from 0."""
    names = {"win32": f"COM{3 + number}", "darwin": f"/dev/cu.usbserial-{number}"}
    return names.get(sys.platform, f"/dev/ttyUSB{number}")


def settable_baud(name: str, baud: int) -> int:
    """A pseudo-terminal on macOS takes only termios's own rates, and carries bytes at any."""
    if sys.platform == "darwin" and not hasattr(termios, f"B{baud}"):
        return 9600 if re.fullmatch(r"/dev/(ttys|pts/)\d+", real_port(name)) else baud
    return baud


if sys.platform == "win32":

    def _with_handle(pid: int, act: Callable[[int], object]) -> None:
        """A process that has ended is left alone."""
        if process := _kernel.OpenProcess(_PROCESS_ALL_ACCESS, False, pid):
            act(process)
            _kernel.CloseHandle(process)

    @cache
    def _job() -> int:
        """Windows closes its handle when we end, and that kills the processes in it."""
        job: int = _kernel.CreateJobObjectW(None, None)
        limits = (ctypes.c_uint32 * (36 if sys.maxsize > 1 << 32 else 28))()
        limits[_JOB_FLAGS_WORD] = _JOB_KILL_ON_CLOSE
        _kernel.SetInformationJobObject(job, _JOB_EXTENDED_LIMITS, limits, ctypes.sizeof(limits))
        return job

    @cache
    def _watch_console() -> object:
        """When its window closes, a process lives only until this handler returns, 5 s at most."""

        def handle(event: int) -> bool:
            if event == _CTRL_CLOSE_EVENT:
                # The interpreter's own ending would wait for this thread.
                atexit.register(os._exit, 0)
                signal.raise_signal(signal.SIGINT)
                time.sleep(_CLOSE_GRACE_S)
            elif event == _CTRL_BREAK_EVENT:
                # Only SIGINT wakes Python from a sleep.
                signal.raise_signal(signal.SIGINT)
            return event == _CTRL_BREAK_EVENT

        handler = ctypes.WINFUNCTYPE(ctypes.c_int, ctypes.c_uint)(handle)
        _kernel.SetConsoleCtrlHandler(handler, True)
        return handler
