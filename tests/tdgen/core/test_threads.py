"""Fields give the same bytes on any number of threads, from threads, and in other processes."""

import importlib
import multiprocessing
import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

import field_pools
import tdgen
from tdgen import theory
from tdgen._core import threads


@pytest.fixture
def three_threads(monkeypatch):
    monkeypatch.setattr(threads, "thread_count", lambda: 3)


@pytest.mark.parametrize(
    ("layer", "methods"), [("omp", ["fork"]), ("workqueue", ["fork", "spawn"]), ("tbb", ["fork"])]
)
def test_real_pools_work_after_the_parent_has_used_the_field(layer, methods):
    try:
        importlib.import_module(
            f"numba.np.ufunc.{layer}" + ("" if layer == "workqueue" else "pool")
        )
    except ImportError:
        pytest.skip(f"numba's {layer} layer is not installed")
    methods = [method for method in methods if method in multiprocessing.get_all_start_methods()]
    result = subprocess.run(
        [sys.executable, field_pools.__file__, *methods],
        env=os.environ | {"NUMBA_THREADING_LAYER": layer, "NUMBA_NUM_THREADS": "3"},
        capture_output=True,
        text=True,
        timeout=400,
    )
    assert (result.returncode, result.stdout.strip()) == (0, layer), result.stderr


@pytest.mark.usefixtures("three_threads")
@pytest.mark.parametrize(("count", "parts"), [(0, 1), (7, 1), (8, 2), (100, 3)])
def test_every_item_is_done_once_and_small_loops_are_not_split(count, parts):
    ranges = []
    threads.in_threads(lambda *bounds: ranges.append(range(*bounds)), count, least=4)
    assert len(ranges) == parts
    assert sorted(item for part in ranges for item in part) == list(range(count))


@pytest.mark.usefixtures("three_threads")
def test_ranges_run_at_the_same_time_and_an_error_reaches_the_caller():
    meeting = threading.Barrier(2, timeout=60)

    def loop(start, stop):
        meeting.wait()
        if start:
            raise ZeroDivisionError

    with pytest.raises(ZeroDivisionError):
        threads.in_threads(loop, 2)


@pytest.mark.usefixtures("three_threads")
def test_no_range_is_done_twice_when_memory_allows_only_one_more_thread(monkeypatch):
    pool, start, done = ThreadPoolExecutor(2), threading.Thread.start, []
    refused = threading.Event()

    def start_only_one(thread):
        if thread.name.endswith("_0"):
            return start(thread)
        refused.set()
        raise RuntimeError("can't start new thread")

    monkeypatch.setattr(threads, "_pool", lambda process: pool)
    monkeypatch.setattr(threading.Thread, "start", start_only_one)
    threads.in_threads(lambda first, _: (refused.wait(60), done.append(first)), 3)
    pool.shutdown()
    assert sorted(done) == [0, 1, 2]


@pytest.mark.usefixtures("three_threads")
def test_a_loop_may_share_a_loop_of_its_own():
    done = []
    threads.in_threads(lambda *_: threads.in_threads(lambda *r: done.append(r), 3), 3)
    assert len(done) == 9


def test_a_table_and_its_lines_have_the_same_bytes_on_any_number_of_threads(monkeypatch):
    exact = tdgen.PotentialField(tdgen.Harmonics(*np.random.default_rng(0).normal(size=(2, 9, 9))))
    points, found = np.tile(field_pools.POINTS, (5, 1)), set()
    for count in (1, 3):
        monkeypatch.setattr(threads, "thread_count", lambda count=count: count)
        table = tdgen.TabulatedField(exact)
        (line,) = tdgen.trace_lines(table, [0, 0.3, 1.1], tolerance=1e-5)
        found.add(table(points).tobytes() + line.points.tobytes())
    assert len(found) == 1


def test_blas_is_held_to_one_thread_and_then_let_go():
    def counts():
        return {pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = counts()
        with threads.one_blas_thread():
            assert counts() <= {1}
        assert counts() == before


def test_every_kind_of_field_survives_pickling_after_use():
    torus = tdgen.Torus.from_kappa_prime(0.1)
    potential = tdgen.PotentialField(tdgen.Harmonics(np.ones((3, 3)), np.ones((3, 3))))
    points = [[1.05, 0, 0.02], [0.3, 1.2, 0.5]]
    for field in (
        potential + np.negative,
        tdgen.TabulatedField(potential),
        tdgen.UniformField([1, 2, 3]) + tdgen.ChargePair([0, 0, 1], [0, 1, 0], 2),
        theory.FirstOrderFilament(torus, strapping_field=-1, helicity=1),
        theory.SuperconductingRing(torus, initial_current=1e11),
    ):
        expected = field(points)
        assert np.array_equal(pickle.loads(pickle.dumps(field))(points), expected)
