"""The `sunline` command."""
