import time

import pytest

from kronfw import SubspaceClustering


@pytest.fixture
def during_the_fit(monkeypatch):
    def install(action):
        fit = SubspaceClustering.fit
        monkeypatch.setattr(
            SubspaceClustering, "fit", lambda *args, **keys: (action(), fit(*args, **keys))[1]
        )

    return install


@pytest.fixture
def wait_until():
    def wait(condition):
        deadline = time.monotonic() + 180
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.2)

    return wait
