"""Spreading tasks over threads, or over whatever backend joblib is set to."""

import pickle
import sys
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cache
from numbers import Integral
from typing import Any, TypeVar
from uuid import uuid4

from threadpoolctl import ThreadpoolController

from ._errors import InputError

_Result = TypeVar("_Result")
_lock = threading.Lock()
_limit, _users = ExitStack(), 0
_controller = cache(ThreadpoolController)


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Keep BLAS to one thread, so that it neither competes with ours nor varies its sums.

    The limit is the whole process's, so the first to enter sets it and the last lifts it.
    """
    global _users
    with _lock:
        if _users == 0:
            _limit.enter_context(_controller().limit(limits=1, user_api="blas"))
        _users += 1
    try:
        yield
    finally:
        with _lock:
            _users -= 1
            if _users == 0:
                _limit.close()


def check_jobs(n_jobs: int | None) -> None:
    """Refuse a number of workers that joblib has no meaning for."""
    if n_jobs is not None and (not isinstance(n_jobs, Integral) or n_jobs == 0):
        raise InputError(f"n_jobs must be a number of workers, or None for all; got {n_jobs!r}.")


def chunks(total: int, size: int) -> list[slice]:
    """Cut range(total) into slices of at most `size`."""
    size = max(size, 1)
    return [slice(start, min(start + size, total)) for start in range(0, total, size)]


def run(
    function: Callable[[Any, Any], _Result],
    tasks: Iterable[Any],
    shared: Any = None,
    *,
    n_jobs: int | None = None,
    progress: bool | None = None,
    label: str = "",
) -> Iterator[_Result]:
    """Yield ``function(shared, task)`` for each task, in order.

    Callers cut their work into tasks without regard to `n_jobs`, so that the
    result cannot depend on it. Short tasks are also what lets Ctrl-C through.
    """
    check_jobs(n_jobs)
    tasks = list(tasks)
    if n_jobs == 1 or len(tasks) < 2:
        results: Iterable[_Result] = (_call(function, shared, task) for task in tasks)
    else:
        results = _spread(function, tasks, shared, n_jobs)
    if progress or (progress is None and len(tasks) > 1 and _is_watched()):
        from tqdm import tqdm

        delay = 0 if progress else 1
        results = tqdm(results, desc=label, total=len(tasks), leave=False, delay=delay)
    # Only the thread that set the limit can lift it, so the caller holds it for its workers.
    with one_blas_thread():
        yield from results


def _spread(function: Any, tasks: list[Any], shared: Any, n_jobs: int | None) -> Iterator[Any]:
    from joblib import Parallel, delayed
    from joblib.parallel import get_active_backend

    backend, configured = get_active_backend(prefer="threads")
    if hasattr(backend, "client"):
        # A task, not scattered data: each worker fetches its result once, and the
        # scheduler can run it again if the worker that holds it is lost.
        shared = backend.client.submit(
            pickle.loads, pickle.dumps(shared), key=f"shared-{uuid4().hex}"
        )
    elif n_jobs is None and configured is not None and _jobs_are_configured():
        n_jobs = configured
    parallel = Parallel(
        n_jobs or -1, prefer="threads", return_as="generator", pre_dispatch="4*n_jobs"
    )
    yield from parallel(delayed(_call)(function, shared, task) for task in tasks)


def _jobs_are_configured() -> bool:
    from joblib import parallel_config

    with parallel_config() as config:
        return isinstance(config["n_jobs"], int)


def _call(function: Callable[[Any, Any], _Result], shared: Any, task: Any) -> _Result:
    with one_blas_thread():
        return function(shared, task)


def _is_watched() -> bool:
    return "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
