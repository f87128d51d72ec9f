"""The entry point: parses the arguments, runs the command, and returns an exit status."""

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
from kronfw._cli.console import exit_status, plain_warnings
from kronfw._cli.listings import help_text, plugin_table
from kronfw._runs import sidecar
from kronfw._runs.startup import lasting_imports, start_numba


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command. The status is 0 on success, 2 for a user's mistake and 1 for a bug."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal can show λ or ×
    try:
        with _terminable(), plain_warnings():
            return exit_status(partial(_dispatch, argv))
    except KeyboardInterrupt:
        print("Interrupted.", file=sys.stderr)
        return 128 + signal.SIGINT


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}. See --help.")


def _dispatch(argv: Sequence[str] | None) -> int:
    # Hydra's own parser fails on Python 3.14, and wants -m before or after all the overrides.
    parser = _Parser(add_help=False)
    parser.add_argument("overrides", nargs="*")
    parser.add_argument("-h", "--help", action="store_true")
    parser.add_argument("-m", "--multirun", action="store_true")
    parser.add_argument("-c", "--cfg", nargs="?", const="job", choices=["job", "hydra", "all"])
    parser.add_argument("--replay")
    arguments = parser.parse_intermixed_args(argv)
    if arguments.help or "plugins" in arguments.overrides:
        with suppress(BrokenPipeError):  # as in `kronfw plugins | head`
            print(help_text() if arguments.help else plugin_table(), flush=True)
        return 0
    if not arguments.cfg:
        sidecar.connect()  # MLflow loads while the imports below do
    return _launch(arguments)


def _launch(arguments: argparse.Namespace) -> int:
    with lasting_imports():
        from kronfw._cli.composition import hydra_session
        from kronfw._cli.job import run_job
        from kronfw._cli.outputs import check_command
        from kronfw._cli.overrides import as_typed, without_password
        from kronfw._cli.precompile import compile_ahead
        from kronfw._cli.replay import replayed
        from kronfw._cli.sweep.plan import names_an_experiment, split_set_options

        start_numba()
    if not arguments.cfg and not arguments.multirun:
        compile_ahead()

    overrides, sets = split_set_options(arguments.overrides)
    if sets and not arguments.multirun:
        raise InputError("sets.NAME= gives the keys of one data set of a sweep. Add -m.")
    overrides = [as_typed(override, arguments.multirun) for override in overrides]
    if arguments.replay:
        overrides = replayed(arguments.replay, overrides)
    task = partial(run_job, replayed=bool(arguments.replay))
    with without_password(overrides) as overrides, hydra_session(overrides) as hydra:
        if arguments.cfg:
            hydra.show_cfg("config", overrides, arguments.cfg, package=None, resolve=True)
            return 0
        if arguments.multirun or names_an_experiment(overrides):
            from kronfw._cli.sweep.running import run_sweep

            return run_sweep(hydra, task, overrides, sets, arguments.replay)
        check_command([overrides], arguments.replay)
        return hydra.run(
            "config", task, overrides, with_log_configuration=False
        ).return_value.status


@contextmanager
def _terminable() -> Iterator[None]:
    """Turn SIGTERM into an exception, so that runs end as KILLED and half-written files go."""

    def stop(number: int, _: Any) -> NoReturn:
        raise SystemExit(128 + number)

    before = signal.signal(signal.SIGTERM, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
