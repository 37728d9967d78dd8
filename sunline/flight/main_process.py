"""The entry point of the main process."""

import sys

from fsw.executive.main_process import serve
from sunline.flight.registry import flight_software

if __name__ == "__main__":
    serve(flight_software(sys.argv[1]), int(sys.argv[2]))
