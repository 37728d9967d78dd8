"""The entry point of the main process: DESIGN [EXTENSION] DESCRIPTOR."""

import sys
from pathlib import Path

from hal import host
from sunline.fly.fast.cache import use_compiled

if __name__ == "__main__":
    # The first one is started while Safehold still holds its own stop signals back.
    host.hold_stop_signals(False)
    # Before any flight code is imported.
    use_compiled()
    from fsw.design import design_from_text
    from fsw.executive.main_process import serve
    from sunline.describe.extension_file import extended_software

    design, *extension, descriptor = sys.argv[1:]
    serve(
        extended_software(design_from_text(design), Path(extension[0]) if extension else None),
        int(descriptor),
    )
