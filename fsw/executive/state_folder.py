"""The folder where a flight keeps what must outlive it."""

import errno
from pathlib import Path

from hal import host


class StateError(Exception):
    """The state folder cannot be used. The text names it and the cause."""


def is_disk_full(error: OSError) -> bool:
    return error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


class StateFolder:
    """Locked while it is open. The system lifts the lock however the process ends.

    It raises OSError only if the disk has no room to make it.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._lock = (path / "lock").open("ab")
        except FileExistsError as error:
            raise StateError(f"{path}: is not a folder") from error
        except OSError as error:
            if is_disk_full(error):
                raise
            raise StateError(f"{path}: {error.strerror}") from error
        try:
            host.lock(self._lock.fileno())
        except OSError as error:
            self._lock.close()
            raise StateError(f"{path}: other flight software is using this state") from error

    def close(self) -> None:
        self._lock.close()


def write_whole(path: Path, data: bytes) -> None:
    """After a crash or a power cut, the file has all of its old bytes or all of its new ones."""
    draft = path.with_name(f"{path.name}.new")
    with draft.open("wb") as file:
        file.write(data)
        file.flush()
        host.sync(file.fileno())
    host.replace_durably(draft, path)
