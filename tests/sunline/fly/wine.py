"""Sunline under Python for Windows, and what a test needs to stand around it."""

import contextlib
import os
import re
import select
import socket
import subprocess
import threading

import serial

from sunline.describe.addresses import LOOPBACK
from tests.hal.rigs import running

# Under Wine a program starts several times more slowly.
PATIENCE_S = 600


class Windows:
    """Commands run in `folder`. A SIGINT is Ctrl-C to them, and a SIGKILL ends them at once."""

    def __init__(self, python, folder):
        self.program, self.folder = python, folder

    def python(self, *arguments):
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
        options = {"stdin": subprocess.PIPE, "encoding": "cp1252", "env": environment}
        return running(*arguments, program=[self.program], cwd=self.folder, **options)

    def start(self, *words):
        return self.python("-m", "sunline", *words)

    def run(self, *words, status=0):
        with self.start(*words) as process:
            return ended(process, status)

    def script(self, text):
        with self.python("-c", text) as process:
            return ended(process)


def ended(process, status=0):
    """What it printed. Its children hold the same pipe, so this also waits for them to end."""
    printed = process.communicate(timeout=PATIENCE_S)[0]
    assert (process.returncode, "Traceback" in printed) == (status, False), printed
    return printed


def said(process, pattern):
    """The pattern's group, in the first line that has it."""
    lines = []
    for line in process.stdout:
        if found := re.search(pattern, line):
            return found[1]
        lines.append(line)
    raise AssertionError("".join(lines))


@contextlib.contextmanager
def terminal_server(path, baud):
    """The socket:// URL of a pseudo-terminal. Like a COM port, it takes one client at a time."""
    closing = threading.Event()

    def serve():
        clients = []
        while not closing.is_set():
            for ready in select.select([*clients, port, listener], [], [], 0.05)[0]:
                if ready is listener:
                    clients.append(listener.accept()[0])
                    clients[0].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    if len(clients) > 1:
                        clients.pop().close()
                elif ready is port:
                    data = port.read(4096)
                    with contextlib.suppress(OSError, IndexError):
                        clients[0].sendall(data)
                elif data := _received(ready):
                    port.write(data)
                else:
                    clients.pop().close()
        for client in clients:
            client.close()

    with (
        serial.Serial(path, baud, timeout=0) as port,
        socket.create_server((LOOPBACK, 0)) as listener,
    ):
        thread = threading.Thread(target=serve)
        thread.start()
        try:
            yield f"socket://{LOOPBACK}:{listener.getsockname()[1]}"
        finally:
            closing.set()
            thread.join()


def _received(client):
    try:
        return client.recv(4096)
    except OSError:
        return b""
