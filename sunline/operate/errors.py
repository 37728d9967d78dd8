"""What can go wrong between a ground tool and a spacecraft."""


class GroundError(Exception):
    """The spacecraft did not do what was asked. It ends a command with status 1."""


class LinkError(GroundError):
    """Nothing answered in time, or the link refused the packet."""


class CommandRejectedError(GroundError):
    """The spacecraft refused a command, and changed nothing."""

    def __init__(self, command: str, reason: str) -> None:
        super().__init__(f"{command} was rejected: {reason}")
        self.reason = reason
