"""The entry point of a Safehold process that a run starts. Its arguments are the main process's.

Importing the flight code is most of a start. The main process is therefore started first, and the
two import side by side. The `Launch` comes on standard input.
"""

import gc
import pickle
import sys
from contextlib import closing

from fsw.executive.child import Child
from sunline.fly.launcher import main_command

if __name__ == "__main__":
    gc.disable()
    with closing(Child(main_command(sys.argv[1:]))) as main:
        from sunline.fly.safehold import fly

        sys.exit(fly(pickle.load(sys.stdin.buffer), main))
