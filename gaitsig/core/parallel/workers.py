"""Sharing work on many trials between worker processes."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from multiprocessing import active_children
from pathlib import Path
from typing import TypeVar

from joblib import Parallel, delayed, parallel_config
from threadpoolctl import threadpool_limits

from gaitsig.core.parallel.cores import available_cores

T = TypeVar("T")

WORTH_WORKERS_S = 4.0  # of work left; a worker needs a second or two to import its libraries
_WORKER_MB = 250  # before it holds any data
_MB_PER_FILE_MB = 3  # the file's text, its parsed columns, and a copy while they are converted


@dataclass(frozen=True)
class Budget:
    """How many processes may work at once (None: one per core), and in how much memory."""

    n_jobs: int | None = None
    memory_mb: float = 4096

    def processes(self, file_bytes: int = 0) -> int:
        """How many can each hold a file of this size."""
        each_mb = _WORKER_MB + _MB_PER_FILE_MB * file_bytes / 2**20
        return max(1, min(self.n_jobs or available_cores(), int(self.memory_mb // each_mb)))


def in_parallel(calls: Sequence[Callable[[], T]], n_processes: int) -> Iterator[T]:
    """Each call's result, in order. Workers take over once the work left repays starting them.

    Every process computes on one thread, so a result does not depend on where it was computed.
    """
    done, seconds = 0, 0.0
    worth_s = WORTH_WORKERS_S / (4 if active_children() else 1)  # waiting ones cost less
    with threadpool_limits(1):
        while done < len(calls):
            if n_processes > 1 and seconds * (len(calls) - done) > worth_s * max(done, 1):
                for result in _from_workers(calls[done:], n_processes):
                    done += 1
                    yield result
                n_processes = 1
                continue
            started = time.perf_counter()
            result = calls[done]()
            seconds += (time.perf_counter() - started) * bool(done)  # the first pays for imports
            done += 1
            yield result


def _from_workers(calls: Sequence[Callable[[], T]], n_processes: int) -> Iterator[T]:
    """It ends early if a worker fails or is killed. The rest is then done, or raised, at home."""
    with parallel_config("loky", inner_max_num_threads=1):
        workers = Parallel(n_processes, return_as="generator", batch_size=1, max_nbytes=None)
    with suppress(Exception):
        yield from workers(delayed(_work)(call, Path.cwd(), os.getpid()) for call in calls)


def _work(call: Callable[[], T], folder: Path, parent: int) -> T:
    if os.getpid() != parent:  # joblib stays in this process where it may start no other
        _become_worker(os.getppid())
        os.chdir(folder)
    return call()


@cache
def _become_worker(parent: int) -> None:
    def exit_with_parent() -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    os.environ["POLARS_MAX_THREADS"] = "1"
    logging.disable()  # what a worker would say, its parent says too
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent handles Ctrl-C
    threading.Thread(target=exit_with_parent, daemon=True).start()  # leave nothing after a kill
