"""Sets up Python for 64-bit ARM under QEMU, as a board would have it, with Sunline's dependencies.

    python -m tools.arm_python     # prints the path of a program that runs it

It needs Debian, with `qemu-user-static`, but not root. It writes only to the user's cache.
"""

import shlex
import shutil
from pathlib import Path

from tools.other_python import (
    UnavailableError,
    cache_folder,
    dependencies,
    install_wheels,
    print_program,
    run,
)

_QEMU = "qemu-aarch64-static"
_PACKAGES = ("python3", "libstdc++6")
_WHEEL_PLATFORMS = ("manylinux2014_aarch64", "manylinux_2_28_aarch64")


def arm_python() -> Path:
    """The first call downloads about 100 MB, which is kept until the dependencies change."""
    if not all(map(shutil.which, (_QEMU, "apt-get", "dpkg-deb"))):
        raise UnavailableError("needs Debian, and `apt install qemu-user-static`")
    folder = cache_folder("sunline-arm64")
    program = folder / "python"
    if not program.exists():
        shutil.rmtree(folder.parent, ignore_errors=True)
        _unpack_debian(folder)
        version = (folder / "root/usr/bin/python3").readlink().name.removeprefix("python")
        install_wheels(folder / "site", version, _WHEEL_PLATFORMS, dependencies())
        _write_program(folder, program)
    return program


def _unpack_debian(folder: Path) -> None:
    """With package lists of its own, and as if nothing were installed."""
    apt = folder / "apt"
    for name in ("lists/partial", "archives/partial"):
        (apt / name).mkdir(parents=True)
    (apt / "status").touch()
    settings = {
        "APT::Architecture": "arm64",
        "APT::Architectures": "arm64",
        "Dir::Cache": apt,
        "Dir::State::lists": apt / "lists",
        "Dir::State::status": apt / "status",
        "Debug::NoLocking": "true",
    }
    command = ["apt-get", "-qq", *(f"-o{key}={value}" for key, value in settings.items())]
    run(*command, "update")
    run(*command, "install", "--download-only", "--no-install-recommends", *_PACKAGES)
    for package in (apt / "archives").glob("*.deb"):
        run("dpkg-deb", "--extract", package, folder / "root")
    shutil.rmtree(apt)
    # Newer releases keep the loader under /usr alone.
    if not (folder / "root/lib").exists():
        (folder / "root/lib").symlink_to("usr/lib")


def _write_program(folder: Path, program: Path) -> None:
    """`-0` makes it `sys.executable`, so that the processes that it starts are emulated too."""
    root, site = (shlex.quote(str(folder / name)) for name in ("root", "site"))
    program.write_text(
        "#!/bin/sh\n"
        f"export PYTHONHOME={root}/usr PYTHONPATH={site}${{PYTHONPATH:+:$PYTHONPATH}}\n"
        f'exec {_QEMU} -L {root} -0 "$0" {root}/usr/bin/python3 -s "$@"\n'
    )
    program.chmod(0o755)


if __name__ == "__main__":
    print_program(arm_python)
