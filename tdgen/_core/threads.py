"""Sharing a kernel's loop among the cores, safely from any thread and after a fork.

numba's own parallel loops cannot do that: on GNU OpenMP a forked child dies, and on its work queue
two calling threads abort the interpreter. Here plain threads run kernels that release the GIL.
"""

import multiprocessing
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from functools import lru_cache
from itertools import pairwise
from typing import Any

import numba


def thread_count() -> int:
    """Return the threads that a call may use: NUMBA_NUM_THREADS, or what set_num_threads set."""
    try:
        numba.threading_layer()
    except ValueError:  # Nothing was set. Asking numba would start the threads that we avoid.
        return int(numba.config.NUMBA_NUM_THREADS)  # type: ignore[attr-defined]
    return int(numba.get_num_threads())


def in_threads(loop: Callable[..., object], count: int, *arguments: Any, least: int = 1) -> None:
    """Call `loop(start, stop, *arguments)` on ranges that together cover `range(count)`.

    Each thread gets one range of `least` items or more, which should be worth some 0.1 ms, so a
    small loop stays in the calling thread. An item's result must not depend on its range: for a sum
    or a maximum, store one value for each item and combine them afterwards.
    """
    parts = count // least
    parts = min(parts, thread_count()) if parts > 1 else 1
    if parts == 1:
        loop(0, count, *arguments)
        return
    first, *others = pairwise(count * part // parts for part in range(parts + 1))
    offers = [(_offer(loop, *bounds, *arguments), bounds) for bounds in others]
    loop(*first, *arguments)
    # What no thread has begun is done here, so a busy pool never keeps a caller waiting.
    for offer, bounds in reversed(offers):
        if offer.cancel():
            loop(*bounds, *arguments)
        else:
            offer.result()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold numpy's and scipy's linear algebra to one thread. Import scipy.linalg first, if at all.

    BLAS splits a large sum among its threads, so its last digits depend on their number.
    """
    from threadpoolctl import threadpool_limits

    # The limit is the whole process's, so two threads must not set and restore it at once.
    with _blas_lock(multiprocessing.current_process().pid), threadpool_limits(1, "blas"):
        yield


@lru_cache
def _blas_lock(process: int) -> "threading.RLock":
    return threading.RLock()


def _offer(loop: Callable[..., object], *arguments: Any) -> Future[object]:
    """Offer a call to the pool. If the offer can still be cancelled, the call is never made."""
    offer: Future[object] = Future()

    def take() -> None:
        if offer.set_running_or_notify_cancel():
            try:
                offer.set_result(loop(*arguments))
            except BaseException as error:
                offer.set_exception(error)

    pool = _pool(multiprocessing.current_process().pid)
    try:
        pool.submit(take)
    except RuntimeError:  # No thread can start: memory is short, or the interpreter is closing.
        pool.shutdown(wait=False, cancel_futures=True)
    return offer


@lru_cache
def _pool(process: int) -> ThreadPoolExecutor:
    """Return a process's pool. Threads do not survive a fork, so a child makes its own."""
    workers = numba.config.NUMBA_NUM_THREADS - 1  # type: ignore[attr-defined]
    return ThreadPoolExecutor(max(workers, 1), "tdgen")
