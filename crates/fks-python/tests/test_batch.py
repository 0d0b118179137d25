import array
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy
import pytest

import fks

# More than two of the chunks between which the GIL is taken back.
MANY = 140_000


@pytest.fixture
def squares(index_of):
    return index_of({n: n * n % 2**64 for n in [*range(100), 255, 2**64 - 1]})


def test_any_iterable_gives_a_list_in_order(index_of):
    index, keys = index_of({"a": "1", "": "2"}), ["a", "x", "", "a"]
    for source in (keys, tuple(keys), iter(keys), numpy.array(keys), numpy.array(keys, object)):
        assert index.get_many(source) == [b"1", None, b"2", b"1"]
    assert index.get_many(keys, default=0) == [b"1", 0, b"2", b"1"]
    assert index.get_many([]) == []
    assert index.get_many(["x" * (2**20 + 1), "a"]) == [None, b"1"]


@pytest.mark.parametrize("count", [2**16 - 1, 2**16, MANY])
def test_chunks_join_without_a_seam(squares, count):
    keys = numpy.arange(count) % 103 - 1
    expected = [n * n if 0 <= n < 100 else None for n in keys.tolist()]
    assert squares.get_many(keys) == squares.get_many(keys.tolist()) == expected


@pytest.mark.parametrize("key", ["ab", b"ab", bytearray(b"ab"), 1])
def test_one_key_is_not_taken_for_many(squares, key):
    with pytest.raises(TypeError, match="put it in a list"):
        squares.get_many(key)


@pytest.mark.parametrize("order", "<>")
@pytest.mark.parametrize("kind", ["i1", "u1", "i2", "u2", "i4", "u4", "i8", "u8"])
def test_arrays_of_every_width_order_stride_and_alignment(squares, order, kind):
    keys = numpy.arange(-3, 120).astype(order + kind)
    unaligned = numpy.frombuffer(b"\0" + keys.tobytes(), keys.dtype, offset=1)
    repeated = numpy.broadcast_to(keys[9], 4)
    for view in (keys, keys[::-1], keys[2::7], keys[:0], unaligned, repeated):
        assert squares.get_many(view) == list(map(squares.get, view.tolist()))


def test_other_buffers(squares):
    assert squares.get_many(array.array("H", [3, 100])) == [9, None]
    with pytest.raises(ValueError, match="one dimension"):
        squares.get_many(numpy.ones((2, 2), int))
    masked = numpy.ma.array([1, 2], mask=[False, True])
    for keys in (numpy.array([1.0]), numpy.array([1], "datetime64[s]"), masked):
        with pytest.raises(TypeError, match="are int"):
            squares.get_many(keys)


def test_an_array_is_read_in_place(index_of):
    class NoObjects(numpy.ndarray):
        __iter__ = __getitem__ = tolist = None

    index, keys = index_of({1}), numpy.ones(MANY, "i8").view(NoObjects)
    tracemalloc.start()
    found = index.get_array(keys)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found.all()
    assert peak < keys.nbytes / 4


def test_get_array_for_each_kind_of_value(index_of, squares):
    found = squares.get_array(numpy.array([3, 100]), default=2**64 - 1)
    assert (found.dtype, found.tolist()) == ("uint64", [9, 2**64 - 1])
    with pytest.raises(KeyError, match="position 1"):
        squares.get_array([3, 100])
    with pytest.raises(OverflowError):
        squares.get_array([3], default=-1)

    found = index_of(["a", "b"]).get_array(["b", "x", "a"], default=-1)
    assert (found.dtype, found.tolist()) == ("int64", [1, -1, 0])
    found = index_of({"a"}).get_array(["x", "a"])
    assert (found.dtype, found.tolist()) == ("bool", [False, True])
    assert index_of({"a"}).get_array([]).shape == (0,)
    with pytest.raises(TypeError, match="use get_many"):
        index_of({"a": "b"}).get_array(["a"])


def test_no_references_leak(index_of):
    index, default, key = index_of({"a": "1"}), object(), "".join(["ab", "sent"])
    before = sys.getrefcount(default), sys.getrefcount(key)
    index.get_many([key] * 100, default)
    index.get(key, default)
    with pytest.raises(TypeError):
        index.get_many([key, 1], default)
    assert (sys.getrefcount(default), sys.getrefcount(key)) == before


def during(batch, interfere):
    """Runs `interfere` on this thread while `batch` is under way on another."""
    started = threading.Event()

    def run():
        started.set()
        return batch()

    interval = sys.getswitchinterval()
    # With no forced switches, this thread runs early only if the batch releases the GIL.
    sys.setswitchinterval(1000)
    try:
        with ThreadPoolExecutor(1) as pool:
            # A busy machine may not wake this thread in time.
            for _ in range(20):
                started.clear()
                future = pool.submit(run)
                started.wait()
                if not future.done():
                    interfere()
                    return future.result()
    finally:
        sys.setswitchinterval(interval)
    pytest.fail("the batch held the GIL throughout")


@pytest.mark.parametrize("container", [list, numpy.array])
def test_a_batch_releases_the_gil_and_outlives_close(squares, container):
    keys = container([7] * 4 * MANY)
    assert during(lambda: squares.get_many(keys), squares.close) == [49] * 4 * MANY
    assert squares.closed


def test_an_array_that_changes_gives_answers_for_old_or_new_keys(squares):
    keys = numpy.full(4 * MANY, 2)
    found = during(lambda: squares.get_many(keys), lambda: keys.fill(3))
    assert len(found) == len(keys)
    assert set(found) <= {4, 9}


def test_a_list_that_is_emptied_ends_the_batch(index_of):
    index, keys = index_of({"key 1": "v"}), [f"key {n // n}" for n in range(1, 4 * MANY)]
    assert set(during(lambda: index.get_many(keys), keys.clear)) == {b"v"}


def test_a_signal_stops_an_endless_batch(path):
    fks.build(path, [1])
    script = f"""
import itertools, signal, fks
signal.signal(signal.SIGALRM, signal.default_int_handler)
index = fks.Index({str(path)!r})
signal.setitimer(signal.ITIMER_REAL, 0.1)
index.get_many(itertools.repeat(1, 10**9))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, timeout=30
    )
    assert "KeyboardInterrupt" in done.stderr
