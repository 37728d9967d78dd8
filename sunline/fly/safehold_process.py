"""The entry point of the Safehold process: DESCRIPTOR, then the main process's arguments.

Importing the flight code is most of a start. The main process is therefore started first, and the
two import side by side.
"""

import os
import pickle
import sys
from contextlib import closing

from fsw.executive.child import Child
from sunline.fly.launcher import main_command


def main() -> int:
    descriptor, *arguments = sys.argv[1:]
    with closing(Child(main_command(arguments))) as child:
        from hal.interface import HalError
        from sunline.describe.errors import InputError
        from sunline.fly.safehold import fly

        with os.fdopen(int(descriptor), "rb") as file:
            launch = pickle.load(file)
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


if __name__ == "__main__":
    sys.exit(main())
