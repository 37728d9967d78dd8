"""Which modules are compiled, where a build lives, and importing from it."""

import hashlib
import os
import sys
import sysconfig
from collections.abc import Sequence
from importlib.machinery import ExtensionFileLoader, ModuleSpec
from importlib.util import find_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType

from hal import host

SWITCH = "SUNLINE_FAST"
SOURCE_ROOT = Path(__file__).parents[3]
PACKAGES = ("fsw", "hal", "sim_bridge", "tlm_cmd", "sunline")
EXTENSION_SUFFIX: str = sysconfig.get_config_var("EXT_SUFFIX")

# All that runs in every cycle. The profile is flat, so no few kernels would do.
_HOT = (
    "fsw/*_core.py",
    "fsw/demand.py",
    "fsw/estimate.py",
    "fsw/extension_part.py",
    "fsw/mass.py",
    "fsw/vehicle.py",
    "fsw/control/*.py",
    "fsw/devices/**/*.py",
    "fsw/environment/*.py",
    "fsw/estimation/**/*.py",
    "fsw/executive/changes.py",
    "fsw/executive/executive.py",
    "fsw/executive/recording.py",
    "fsw/maths/*.py",
    "fsw/missions/**/*.py",
    "fsw/modes/**/*.py",
    "fsw/services/clock.py",
    "fsw/services/commands.py",
    "fsw/services/context.py",
    "fsw/services/devices.py",
    "fsw/services/downlink.py",
    "fsw/services/fdc.py",
    "fsw/services/modes.py",
    "fsw/services/monitors.py",
    "fsw/services/rate_groups.py",
    "fsw/services/tables.py",
    "fsw/services/watch.py",
    "hal/bridge/frames.py",
    "sim_bridge/bending.py",
    "sim_bridge/devices/*.py",
    "sim_bridge/dynamics.py",
    "sim_bridge/environment/*.py",
    "sim_bridge/maths.py",
    "sim_bridge/noise.py",
    "sim_bridge/simulator.py",
    "sim_bridge/world.py",
    "sunline/fly/fast/bytewise.py",
    "sunline/simulate/runs/bench.py",
    "sunline/simulate/runs/station.py",
    "tlm_cmd/packets.py",
)
_COLD_NAMES = (
    "__init__.py",
    "design_rules.py",
    "spacecraft.py",
    "earthshine.py",
    "geomagnetic.py",
    "kinds.py",
)
# Compiled code also builds in the types that it imports from these.
_TYPED_AGAINST = (
    "fsw/*.py",
    "fsw/executive/*.py",
    "fsw/services/*.py",
    "hal/*.py",
    "sim_bridge/**/*.py",
    "tlm_cmd/*.py",
    "sunline/fly/fast/*.py",
    "sunline/fly/fast/shortcuts/*.[ch]",
    "sunline/describe/*.py",
    "sunline/simulate/judging/*.py",
    "sunline/simulate/runs/outcome.py",
    "sunline/simulate/scenario/*.py",
)


class BuildError(Exception):
    """What stopped the build, in the compiler's words."""


def hot_sources() -> list[Path]:
    """Relative to SOURCE_ROOT."""
    return [path for path in _matching(_HOT) if path.name not in _COLD_NAMES]


def build_folder() -> Path:
    digest = hashlib.sha256(EXTENSION_SUFFIX.encode())
    for path in _matching((*_HOT, *_TYPED_AGAINST)):
        digest.update(bytes(path) + (SOURCE_ROOT / path).read_bytes())
    return cache_root() / digest.hexdigest()[:16]


def cache_root() -> Path:
    return host.cache_folder("sunline")


def use_compiled() -> bool:
    """Import from the build, if there is one. It is all or nothing, so call this first."""
    if any(isinstance(finder, _BuildFinder) for finder in sys.meta_path):
        return True
    # The cache is shared by all environments, and a build runs only in one with the `fast` extra.
    if os.environ.get(SWITCH) == "0" or not cache_root().is_dir() or not find_spec("mypyc"):
        return False
    folder = build_folder()
    if not folder.is_dir() or any(module_name(path) in sys.modules for path in hot_sources()):
        return False
    sys.meta_path.insert(0, _BuildFinder(folder))
    return True


def module_name(source: Path) -> str:
    return ".".join(source.with_suffix("").parts)


def _matching(patterns: Sequence[str]) -> list[Path]:
    found = {path for pattern in patterns for path in SOURCE_ROOT.glob(pattern)}
    return sorted(path.relative_to(SOURCE_ROOT) for path in found)


class _BuildFinder:
    def __init__(self, folder: Path) -> None:
        self._files = {
            ".".join(path.relative_to(folder).parts).removesuffix(EXTENSION_SUFFIX): str(path)
            for path in folder.rglob(f"*{EXTENSION_SUFFIX}")
        }

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        file = self._files.get(name)
        if file is None:
            return None
        return spec_from_file_location(name, file, loader=ExtensionFileLoader(name, file))
