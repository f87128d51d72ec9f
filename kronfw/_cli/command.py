"""The entry point: parses the arguments, and returns an exit status."""

from __future__ import annotations

import argparse
import io
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NoReturn

from kronfw._base.errors import InputError
from kronfw._cli.console import collected_warnings, exit_status
from kronfw._cli.listings import help_text, plugin_table
from kronfw._runs import sidecar
from kronfw._runs.startup import lasting_imports, start_numba

_SIGNALLED = 128  # a shell reports this plus the signal's number


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0 on success, 2 for a user's mistake and 1 for a bug."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show λ or ×
    try:
        with _terminable(), collected_warnings():
            return exit_status(partial(_dispatch, argv))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return _SIGNALLED + signal.SIGINT


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See --help.")


def _parse(argv: Sequence[str] | None) -> argparse.Namespace:
    # Hydra's own parser fails on Python 3.14, and wants -m before or after all the overrides.
    parser = _Parser(add_help=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", nargs="?", const="job", choices=["job", "hydra", "all"])
    parser.add_argument("--replay")
    return parser.parse_intermixed_args(argv)


def _dispatch(argv: Sequence[str] | None) -> int:
    arguments = _parse(argv)
    if arguments.help or "plugins" in arguments.overrides:
        with suppress(BrokenPipeError):  # as in `kronfw plugins | head`
            print(help_text() if arguments.help else plugin_table(), flush=True)
        return 0
    if not arguments.cfg:
        sidecar.connect()  # MLflow loads while the imports below do
    with lasting_imports():
        from kronfw._cli.precompile import compile_ahead
        from kronfw._cli.running import run_command

        start_numba()
    if not arguments.cfg and not arguments.multirun:
        compile_ahead()
    return run_command(arguments)


@contextmanager
def _terminable() -> Iterator[None]:
    """Turn SIGTERM into an exception, so that runs end as KILLED and half-written files go."""

    def stop(number: int, _: Any) -> NoReturn:
        raise SystemExit(_SIGNALLED + number)

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
