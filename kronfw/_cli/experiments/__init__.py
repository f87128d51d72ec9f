"""``experiment=NAME``: a table of runs, declared in conf/experiment."""

from kronfw._cli.experiments.running import run_experiment

__all__ = ["run_experiment"]
