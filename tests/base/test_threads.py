import threading
import time

import pytest
from threadpoolctl import ThreadpoolController, threadpool_limits

from kronfw import Context


@pytest.mark.parametrize("n_jobs", [1, 2, 4])
def test_nested_maps_keep_their_order_and_share_the_cores(n_jobs):
    context, lock, running, most = Context(1, n_jobs=n_jobs), threading.Lock(), [0], [0]

    def leaf(value):
        with lock:
            running[0] += 1
            most[0] = max(most[0], running[0])
        time.sleep(0.001)
        with lock:
            running[0] -= 1
        return value

    found = context.map(lambda size: context.map(leaf, range(size)), [30, 2, 9])
    assert found == [list(range(size)) for size in (30, 2, 9)]
    assert most[0] <= n_jobs


def test_two_tasks_run_at_once():
    barrier = threading.Barrier(2, timeout=30)
    assert sorted(Context(1, n_jobs=2).map(lambda _: barrier.wait(), range(2))) == [0, 1]


@pytest.mark.parametrize("failing", range(4))
def test_an_error_in_any_thread_is_raised_and_leaves_no_thread(failing):
    before = threading.active_count()
    with pytest.raises(ZeroDivisionError):
        Context(1, n_jobs=3).map(lambda item: 1 / (item - failing), range(4))
    assert threading.active_count() <= before


def test_helpers_keep_to_one_openmp_thread():
    openmp, both = ThreadpoolController().select(user_api="openmp"), threading.Barrier(2)

    def threads(_):
        both.wait(30)
        return {library["num_threads"] for library in openmp.info()}

    with threadpool_limits(1):
        assert Context(1, n_jobs=2).map(threads, range(2)) == [{1}, {1}]
