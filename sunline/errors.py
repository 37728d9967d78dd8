"""The error that ends a command with status 2."""


class InputError(Exception):
    """Bad input. The text names the file, the key and the cause."""
