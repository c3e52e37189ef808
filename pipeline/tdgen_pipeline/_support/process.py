"""Settings and measurements of a process that tdgen has to itself."""

import atexit
import gc
import os
import sys


def spare_the_collector() -> None:
    """Keep the garbage collector from scanning the libraries' modules, which live to the end.

    It would do so many times while they are imported, and again at exit: a fifth of a run's time.
    """
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)


def spare_blas_threads() -> None:
    """Keep OpenBLAS to one thread, unless the user has chosen. Call it before numpy is imported.

    A run's matrices are small, and idle threads spin against the kernels' own: a fifth of its time.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def peak_megabytes() -> float:
    """Return the most memory that this process has held, with that of its largest child."""
    try:
        import resource
    except ImportError:  # Windows has no such module, and keeps no figure for children.
        import psutil

        memory = psutil.Process().memory_info()
        return getattr(memory, "peak_wset", memory.rss) / 1e6
    who = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = sum(resource.getrusage(process).ru_maxrss for process in who)
    return peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
