"""Network addresses, as people type them."""

from sunline.describe.errors import InputError

LOOPBACK = "127.0.0.1"


def parse_address(text: str, option: str) -> tuple[str, int]:
    """HOST:PORT, or a port alone on loopback."""
    host, _, port = text.rpartition(":")
    if not (port.isascii() and port.isdigit() and len(port) <= 5 and int(port) < 1 << 16):
        raise InputError(f"{option}: {text!r} is not HOST:PORT with a port from 0 to 65535")
    return host.strip("[]") or LOOPBACK, int(port)
