"""The entry point of the main process: [DESIGN [EXTENSION]] DESCRIPTOR.

`sunline fly` starts it before the design is known, and sends those arguments on the channel.
"""

import gc
import sys
from contextlib import closing, suppress
from pathlib import Path

from fsw.executive.channel import Channel
from hal import host
from sunline.fly.fast.cache import use_compiled


def _main(arguments: list[str], channel: Channel) -> None:
    from fsw.design import design_from_text
    from fsw.executive.main_process import serve
    from sunline.describe.extension_file import extended_software

    if not arguments:
        # Nearly every design has this estimator, and its numpy is the slowest import of all.
        import fsw.estimation.wiring  # noqa: F401

        arguments = channel.receive()
    design, *extension = arguments
    path = Path(extension[0]) if extension else None
    serve(extended_software(design_from_text(design), path), channel)


if __name__ == "__main__":
    gc.disable()
    # Before any flight code is imported.
    use_compiled()
    to_safehold = Channel(host.link_to_parent(int(sys.argv[-1])))
    # It ends when Safehold's end of the channel closes.
    with closing(to_safehold), suppress(OSError):
        _main(sys.argv[1:-1], to_safehold)
