"""Starting or joining a Dask cluster, and handing it work."""

import contextlib
import logging
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import CancelledError
from typing import Any

from scam.errors import ClusterError, InputError, is_out_of_memory

_MOST_WORKERS = 1024
_SECONDS_TO_CONNECT = 10
_SECONDS_OF_SILENCE = 60  # after which a scheduler that is mute, or has lost every worker, is lost


@contextlib.contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """Processes started in this block ignore Ctrl-C, and leave it to this one to close them."""
    if threading.current_thread() is not threading.main_thread() or sys.platform == "win32":
        yield
        return
    from multiprocessing import resource_tracker

    resource_tracker.ensure_running()  # Starting it later would undo the block.
    # A child inherits the block, whereas this process still gets a signal that it held back.
    before = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


def _ignore_interrupts() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def _start(workers: int | None, stack: contextlib.ExitStack) -> Any:
    from distributed import Client, LocalCluster

    try:
        with _deaf_to_interrupts():
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                silence_logs=logging.CRITICAL,
            )
            stack.callback(_close, cluster)
        client = Client(cluster, set_as_default=False)
        if sys.platform == "win32":
            client.run(_ignore_interrupts)
    except (OSError, RuntimeError) as error:
        raise ClusterError(
            f"--workers {workers}: the workers did not start ({error}); ask for fewer, or leave "
            "the option out"
        ) from error
    return client


def _join(address: str) -> Any:
    from distributed import Client

    try:
        return Client(address, timeout=_SECONDS_TO_CONNECT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise (ClusterError if isinstance(error, OSError) else InputError)(
            f"--scheduler {address}: no Dask scheduler answers there ({error}); start "
            "one with `dask scheduler`, or leave the option out"
        ) from None


def _close(connection: Any) -> None:
    # A failure to take leave must not cost the finished work, nor hide an earlier failure.
    with contextlib.suppress(Exception):
        connection.close(timeout=_SECONDS_TO_CONNECT)


@contextlib.contextmanager
def connected(workers: int | None, scheduler: Any, needed: bool = True) -> Iterator[Any]:
    """A Dask client, or None for this process alone. ``scheduler`` is an address or a client."""
    if workers is not None and scheduler is not None:
        raise InputError("--workers starts a cluster and --scheduler joins one; give only one")
    if workers is not None and not 1 <= workers <= _MOST_WORKERS:
        raise InputError(f"--workers {workers}: give a number from 1 to {_MOST_WORKERS}")
    if not needed or not (isinstance(scheduler, str) or (workers or 1) > 1):
        yield scheduler if needed else None
        return
    try:
        import distributed  # noqa: F401
    except ImportError:
        raise InputError(
            "--workers and --scheduler need Dask; install scam with its extra, as in "
            'pip install ".[cluster]"'
        ) from None
    with contextlib.ExitStack() as stack:
        client = _start(workers, stack) if scheduler is None else _join(scheduler)
        stack.callback(_close, client)
        yield client


def _lost(cause: str) -> ClusterError:
    return ClusterError(
        f"the cluster was lost ({cause}); run again, with or without it: the batch resumes from "
        "its checkpoints"
    )


class _Workforce:
    """Counts a cluster's threads, and notices when all have gone for good."""

    def __init__(self, client: Any) -> None:
        self.client = client
        self.last_seen: float | None = None
        self.has_waited = False

    def threads(self) -> int:
        client = self.client
        if client.status != "running":
            raise _lost("the scheduler has gone")
        threads = client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_OF_SILENCE)
        if threads:
            self.last_seen = time.monotonic()
        elif self.last_seen is None:  # Workers may be waiting their turn in a job queue.
            if not self.has_waited:
                print("The cluster has no workers yet; waiting for one.", file=sys.stderr)
            self.has_waited = True
        elif time.monotonic() - self.last_seen > _SECONDS_OF_SILENCE:
            raise _lost("all its workers have gone")
        return sum(threads.values())


def _finished(
    client: Any, function: Callable[..., Any], arguments: Mapping[int, tuple[Any, ...]]
) -> Iterator[tuple[int, Any]]:
    """Each key with its future, as it finishes."""
    done: queue.SimpleQueue[Any] = queue.SimpleQueue()
    waiting, workforce = iter(arguments.items()), _Workforce(client)
    running: dict[Any, int] = {}
    while True:
        # Enough to keep every worker busy; each task carries its data, so not all at once.
        most = 16 + 3 * workforce.threads()
        while len(running) < most and (item := next(waiting, None)):
            future = client.submit(function, *item[1], pure=False)
            running[future] = item[0]
            future.add_done_callback(done.put)
        if not running:
            return
        with contextlib.suppress(queue.Empty):
            future = done.get(timeout=1)
            yield running.pop(future), future


def _has_no_workers(client: Any) -> bool:
    """Whether the scheduler answers, and has none."""
    try:
        return not client.sync(client.scheduler.ncores, callback_timeout=_SECONDS_TO_CONNECT)
    except Exception:
        return False


def spread(
    client: Any, function: Callable[..., Any], arguments: Mapping[int, tuple[Any, ...]]
) -> Iterator[tuple[int, Any]]:
    """Each key with ``function(*its arguments)``, or None if that killed every worker to try it."""
    from distributed import KilledWorker

    try:
        for key, future in _finished(client, function, arguments):
            try:
                yield key, future.result(timeout=_SECONDS_OF_SILENCE)
            except KilledWorker:
                yield key, None
    except Exception as error:
        if isinstance(error, ClusterError) or is_out_of_memory(error):
            raise
        # A finished fit is lost with its worker, and fetching it then times out.
        if isinstance(error, TimeoutError) and _has_no_workers(client):
            raise _lost("all its workers have gone") from error
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise _lost("the scheduler does not answer") from error
        raise ClusterError(
            f"the cluster could not run a fit ({type(error).__name__}: {error}); install the same "
            "scam and Dask on the scheduler and every worker"
        ) from error
