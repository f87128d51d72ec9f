"""The connection to a Dask cluster."""

from collections.abc import Iterator
from contextlib import contextmanager

from kronfw._base.chunked import require_dask
from kronfw._base.errors import InputError

_CONNECT_TIMEOUT = 5  # seconds
_WORKER_TIMEOUT = 120  # a queueing system may still be starting the first


@contextmanager
def connected(address: str | None) -> Iterator[None]:
    """Send Dask's work to this scheduler. With no address, it stays in this process."""
    if address is None:
        yield
        return
    try:
        require_dask()
        from distributed import Client

        client = Client(address, timeout=_CONNECT_TIMEOUT)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot use scheduler={address}: {error}") from error
    with client:
        try:
            client.wait_for_workers(1, timeout=_WORKER_TIMEOUT)
        except TimeoutError as error:
            raise InputError(f"scheduler={address} has no workers.") from error
        yield
