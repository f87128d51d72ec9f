"""What kronfw takes from inside its libraries. test_faults.py has the jobs that submitit loses."""

from pathlib import Path

from hydra.experimental.callback import Callback

import kronfw

CALLBACK = f"+hydra.callbacks.spy._target_={Callback.__module__}.Callback"


def test_a_sweep_calls_hydras_callbacks(command, planes_file, monkeypatch):
    events = []
    for name in ("on_multirun_start", "on_job_start", "on_job_end", "on_multirun_end"):
        monkeypatch.setattr(Callback, name, lambda *_, name=name, **__: events.append(name))
    assert command("-m", planes_file, "lam=1,2", CALLBACK).status == 0
    assert events == ["on_multirun_start", *["on_job_start", "on_job_end"] * 2, "on_multirun_end"]


def test_only_one_module_reaches_into_hydra():
    reaching = {
        file.name
        for file in Path(kronfw.__file__).parent.rglob("*.py")
        for name in ("hydra._internal", "GlobalHydra", "unittest")
        if name in file.read_text(encoding="utf-8")
    }
    assert reaching == {"hydra_internals.py"}


def test_numba_still_has_the_set_up_that_is_done_early():
    """`start_numba` carries on without it, so nothing else would tell."""
    from numba.core.registry import cpu_target

    assert callable(cpu_target.target_context.refresh)
