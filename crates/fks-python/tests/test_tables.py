"""Building from DataFrames, Arrow data and Parquet."""

import itertools
import signal
import subprocess
import sys
import warnings

import numpy
import pandas
import polars
import pyarrow
import pyarrow.dataset
import pyarrow.parquet
import pytest

import fks

PAIRS = {"é" * (n % 3) + f"key {n}" * (n % 4 + 1): "v" * (n % 30) for n in range(1000)} | {"": "e"}
# The third column is of a type that no index can hold, and must not matter.
TABLE = pyarrow.table({"other": [{"a": True}] * len(PAIRS), "v": [*PAIRS.values()], "k": [*PAIRS]})


def parquet_file(folder):
    pyarrow.parquet.write_table(TABLE, folder / "one", row_group_size=300)
    return str(folder / "one")


def parquet_folder(folder):
    (folder / "many").mkdir()
    (folder / "many/_SUCCESS").touch()
    for start in range(0, len(TABLE), 400):
        pyarrow.parquet.write_table(TABLE.slice(start, 400), folder / f"many/{start:04}.parquet")
    return folder / "many"


TABLES = {
    "table": lambda _: TABLE,
    "chunks": lambda _: pyarrow.Table.from_batches(TABLE.to_batches(7)),
    "batch": lambda _: TABLE.to_batches()[0],
    "reader": lambda _: TABLE.to_reader(100),
    "pandas": lambda _: TABLE.to_pandas(),
    "pandas arrow": lambda _: TABLE.to_pandas(types_mapper=pandas.ArrowDtype),
    "pandas category": lambda _: TABLE.to_pandas(categories=["k", "v"]),
    "pandas index": lambda _: TABLE.to_pandas().set_index("k"),
    "polars": lambda _: polars.from_arrow(TABLE),
    "polars category": lambda _: polars.from_arrow(TABLE).cast({"v": polars.Categorical}),
    "polars objects": lambda _: polars.from_arrow(TABLE).with_columns(
        k=polars.Series(list(PAIRS), dtype=polars.Object)
    ),
    "parquet file": parquet_file,
    "parquet folder": parquet_folder,
    "dataset": lambda folder: pyarrow.dataset.dataset(parquet_folder(folder)),
}


@pytest.mark.parametrize("kind", TABLES)
def test_every_table_gives_the_bytes_that_its_pairs_give(kind, path, tmp_path):
    for value, items in (("v", PAIRS), (None, list(PAIRS))):
        folder = tmp_path / str(value)
        folder.mkdir()
        fks.build(path, TABLES[kind](folder), key="k", value=value, seed=1, threads=3)
        fks.build(folder / "pairs.fks", items, seed=1)
        assert path.read_bytes() == (folder / "pairs.fks").read_bytes()


@pytest.mark.parametrize(
    "kind", ["string", "large_string", "string_view", "binary", "large_binary", "binary_view"]
)
def test_slices_of_every_string_layout(index_of, kind):
    rows = [pyarrow.array([None, None, None, *it], kind) for it in (PAIRS, PAIRS.values())]
    # The first has an offset in each column, and the second one in the table itself.
    for table in (
        pyarrow.table(rows, ["k", "v"]),
        pyarrow.StructArray.from_arrays(rows, ["k", "v"]),
    ):
        assert index_of(table[3:], key="k", value="v", text=True) == PAIRS


@pytest.mark.parametrize("kind", [sign + str(8 << n) for sign in ("int", "uint") for n in range(4)])
def test_integers_of_every_width(index_of, kind):
    numbers = [0, 1, int(numpy.iinfo(kind).max)]
    table = pyarrow.table(
        {"k": pyarrow.array(numbers, kind), "v": pyarrow.array(numbers[::-1], kind)}
    )
    index = index_of(table, key="k", value="v")
    assert (index.key_type, index.value_type) == ("u64", "u64")
    assert index == dict(zip(numbers, numbers[::-1], strict=True))


def test_sets_hex_keys_fixed_widths_and_numbered_columns(index_of):
    table = pyarrow.table(
        {"k": ["00ff", "A0"], "v": pyarrow.array([b"ab", b"cd"], pyarrow.binary(2))}
    )
    assert index_of(table, key="k", value="v", key_type="hex") == {b"\0\xff": b"ab", b"\xa0": b"cd"}
    assert index_of(table, key="v", value_type="none") == {b"ab": True, b"cd": True}
    assert index_of(table.to_pandas(), key="v", value="v") == {b"ab": b"ab", b"cd": b"cd"}
    assert index_of(pandas.DataFrame([["a", 7]]), key=0, value=1) == {b"a": 7}
    assert index_of(pandas.DataFrame({"k": [2**64 - 1]}, dtype=object), key="k") == {2**64 - 1: 0}


def test_a_column_alone_gives_row_numbers(index_of):
    keys = ["a", "b", "a", "c"]
    for column in (
        pyarrow.array(keys),
        pyarrow.chunked_array([keys[:1], keys[1:]]),
        polars.Series(keys),
    ):
        assert index_of(column, text=True) == {"a": 0, "b": 1, "c": 3}


def test_an_empty_table_keeps_its_types(index_of, tmp_path):
    empty = pyarrow.schema({"k": "int32", "v": "string"}).empty_table()
    pyarrow.parquet.write_table(empty, tmp_path / "empty.parquet")
    for table in (empty, empty.to_pandas(), polars.from_arrow(empty), tmp_path / "empty.parquet"):
        index = index_of(table, key="k", value="v")
        assert (len(index), index.key_type, index.value_type) == (0, "u64", "bytes")


def test_partition_columns_and_filters_of_a_dataset(index_of, tmp_path):
    table = pyarrow.table({"k": ["a", "b", "c"], "day": ["mon", "tue", "mon"]})
    pyarrow.parquet.write_to_dataset(table, tmp_path / "days", ["day"])
    index = index_of(tmp_path / "days", key="k", value="day", text=True)
    assert index == {"a": "mon", "b": "tue", "c": "mon"}
    days = pyarrow.dataset.dataset(tmp_path / "days", partitioning="hive")
    assert index_of(days.filter(pyarrow.dataset.field("day") == "tue"), key="k") == {b"b": 0}


def test_rows_keep_their_order_across_threads_and_parts(index_of, path):
    frame = pandas.DataFrame({"k": numpy.arange(300_000) % 1000, "v": numpy.arange(300_000)})
    index = index_of(frame, key="k", value="v", on_duplicate="last", threads=4, memory="1M")
    assert index == {n: 299_000 + n for n in range(1000)}
    keys = pyarrow.array([1] * 131_000 + [None] * 200_000)
    with pytest.raises(ValueError, match=r"^row 131000: the key is null"):
        fks.build(path, keys, threads=4)


def test_a_stream_is_not_held_in_memory(path):
    start, held = pyarrow.total_allocated_bytes(), []

    def batches():
        for number in range(100):
            held.append(pyarrow.total_allocated_bytes() - start)
            yield pyarrow.record_batch({"k": [number], "v": [bytes(100_000)]})

    schema = pyarrow.schema({"k": "int64", "v": "binary"})
    reader = pyarrow.RecordBatchReader.from_batches(schema, batches())
    assert fks.build(path, reader, key="k", value="v", threads=2).keys == 100
    assert 100_000 < max(held) < 1_000_000
    assert pyarrow.total_allocated_bytes() <= start


def failing_reader():
    def batches():
        yield pyarrow.record_batch({"k": [1], "v": [1]})
        raise RuntimeError("the export broke")

    schema = pyarrow.schema({"k": "int64", "v": "int64"})
    return pyarrow.RecordBatchReader.from_batches(schema, batches())


def backward_offsets():
    offsets = numpy.array([0, 1, 2, 3], "int32")
    buffers = [None, pyarrow.py_buffer(offsets), pyarrow.py_buffer(b"abc")]
    table = pyarrow.table(
        {"k": pyarrow.Array.from_buffers(pyarrow.string(), 3, buffers), "v": [1] * 3}
    )
    offsets[1] = 1000
    return table


def two(k, v):
    return pyarrow.table({"k": k, "v": v})


NULL_ROW = pyarrow.StructArray.from_arrays([[1], [1]], ["k", "v"], mask=pyarrow.array([True]))


@pytest.mark.parametrize(
    ("table", "options", "error", "message"),
    [
        (TABLE, {"key": None, "value": None}, TypeError, "name the table's columns with key="),
        (TABLE, {"key": None}, TypeError, "name the table's columns with key="),
        (TABLE, {"key": "K"}, ValueError, "no column .K.; the columns are ..other., .v., .k."),
        (TABLE.to_pandas(), {"value": "V"}, ValueError, "no column .V.; the columns are"),
        (polars.from_arrow(TABLE), {"value": "V"}, ValueError, "no column .V.; the columns are"),
        (TABLE.rename_columns(["k", "v", "k"]), {}, ValueError, "several columns are named"),
        (TABLE, {"value": "other"}, TypeError, "the value column has nested values; cast"),
        (TABLE, {"key_type": "u64"}, TypeError, "are int, but the column has strings"),
        (TABLE, {"value_type": "u64"}, TypeError, "has strings, which cannot be stored as 'u64'"),
        (TABLE, {"value_type": "none"}, TypeError, "a set has no values"),
        (TABLE, {"value": None, "value_type": "bytes"}, TypeError, "need a column"),
        (TABLE, {"key_type": "hex"}, ValueError, "row 0: key .key 0. is not .* hexadecimal"),
        (two([1.5], [1]), {}, TypeError, "the key column has floats"),
        (two(["a", None], [1, 2]), {}, ValueError, "row 1: the key is null"),
        (two(["a", "b"], ["x", None]).to_pandas(), {}, ValueError, "row 1: the value is null"),
        (NULL_ROW, {}, ValueError, "row 0: the key is null"),
        (two([1, -2], [1, 1]), {}, OverflowError, "row 1: key -2 is outside"),
        (two([1], [-1]), {}, OverflowError, "row 0: value -1 is outside"),
        (two(["k" * (2**20 + 1)], [1]), {}, ValueError, "row 0: a key of 1048577 bytes"),
        (two([*"aba"], [1, 2, 3]), {}, fks.DuplicateKeyError, "key 'a' .* in rows 0 and 2"),
        (pandas.DataFrame({"k": ["a", 1], "v": 1}), {}, TypeError, "column 'k' must have one type"),
        (polars.from_arrow(TABLE).lazy(), {}, TypeError, "collect a lazy table first"),
        (pyarrow.array([1]), {}, TypeError, "this is one column"),
        (failing_reader(), {}, (OSError, ValueError), "the export broke"),
        (backward_offsets(), {}, ValueError, "malformed"),
        ("missing.parquet", {}, FileNotFoundError, "missing.parquet"),
    ],
)
def test_bad_tables_are_named_and_leave_the_old_index(path, table, options, error, message):
    fks.build(path, ["old"])
    with pytest.raises(error, match=message):
        fks.build(path, table, **{"key": "k", "value": "v", **options})
    assert list(path.parent.iterdir()) == [path]
    assert list(fks.Index(path)) == [b"old"]


def test_a_series_warns_when_its_index_is_dropped(index_of):
    frame = pandas.DataFrame({"name": ["a", "b", "b"]})
    sizes = frame.groupby("name").size()
    with pytest.warns(UserWarning, match=r"series\.items\(\)") as caught:
        assert index_of(sizes) == {1: 0, 2: 1}
    assert caught[0].filename.endswith("conftest.py")
    with warnings.catch_warnings(action="error"):
        assert index_of(sizes.items()) == {b"a": 1, b"b": 2}
        assert index_of(frame["name"]) == {b"a": 0, b"b": 1}


def test_dataframes_need_no_pyarrow(path):
    script = f"""
import sys
sys.modules["pyarrow"] = None
import fks, pandas, polars
for library in (pandas, polars):
    frame = library.DataFrame({{"k": ["a", "b"], "v": [7, 8]}})
    fks.build({str(path)!r}, frame, key="k", value="v")
    assert fks.Index({str(path)!r}).get_many(library.Series(["b", None])) == [8, None]
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_signal_stops_an_endless_stream(path):
    def stop(*_):
        raise TimeoutError

    batch = pyarrow.record_batch({"k": [1]})
    reader = pyarrow.RecordBatchReader.from_batches(batch.schema, itertools.repeat(batch, 10**8))
    old = signal.signal(signal.SIGALRM, stop)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    try:
        with pytest.raises(TimeoutError):
            fks.build(path, reader, key="k")
    finally:
        signal.signal(signal.SIGALRM, old)
    assert not path.exists()
