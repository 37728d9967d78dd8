"""The entry point of the Safehold process: DESCRIPTOR, then the main process's arguments.

Importing the flight code is most of a start. The main process is therefore started first, and the
two import side by side.
"""

import os
import pickle
import sys
from collections.abc import Callable
from contextlib import closing
from typing import TYPE_CHECKING

from fsw.executive.child import Child
from sunline.fly.launcher import STANDARD_INPUT, main_command

if TYPE_CHECKING:
    from sunline.fly.assembly import Launch


def run(main_arguments: list[str], read_launch: Callable[[], "Launch"]) -> int:
    """The exit status."""
    with closing(Child(main_command(main_arguments))) as child:
        from hal.interface import HalError
        from sunline.describe.errors import InputError
        from sunline.fly.safehold import fly

        launch = read_launch()
        try:
            fly(launch, child)
        except KeyboardInterrupt:
            return 0
        except (HalError, InputError) as error:
            print(f"sunline: {error}", file=sys.stderr)
            return 2 if isinstance(error, InputError) else 1
        except OSError as error:
            cause = f"{error.filename or 'error'}: {error.strerror or error}"
            print(f"sunline: {cause}", file=sys.stderr)
            return 2
    return 0


def _read_launch(descriptor: int) -> "Launch":
    with os.fdopen(descriptor, "rb", closefd=descriptor != STANDARD_INPUT) as file:
        launch: Launch = pickle.load(file)
    return launch


if __name__ == "__main__":
    sys.exit(run(sys.argv[2:], lambda: _read_launch(int(sys.argv[1]))))
