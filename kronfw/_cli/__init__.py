"""The command line. Slow imports wait until a command needs them, so that ``--help`` is instant."""

from kronfw._cli.command import main

__all__ = ["main"]
