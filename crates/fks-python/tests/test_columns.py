"""Batch lookups of Arrow, pandas, polars and NumPy columns, and Arrow results."""

import gc

import numpy
import pandas
import polars
import pyarrow
import pytest

import fks

LONG = "a key too long for a string view"
WORDS = ["b", None, LONG, "absent", ""]
NUMBERS = [7, None, -1, 8, 0]


@pytest.mark.parametrize(
    "column",
    [
        *(pyarrow.array(WORDS, kind) for kind in ("string", "large_binary", "string_view")),
        pyarrow.array([None, "x", "y", *WORDS])[3:],
        pyarrow.chunked_array([WORDS[:2], [], WORDS[2:]]),
        pyarrow.array(WORDS).dictionary_encode(),
        pyarrow.array(WORDS).dictionary_encode(null_encoding="encode"),
        polars.Series(["x", *WORDS])[1:],
        polars.Series(WORDS, dtype=polars.Categorical),
        polars.Series(WORDS, dtype=polars.Object),
        *(pandas.Series(WORDS, dtype=kind) for kind in (object, "string[pyarrow]", "category")),
        pandas.Series(["b", numpy.nan, LONG.encode(), "absent", ""], index=[5, 4, 3, 2, 1]),
        pandas.Index(WORDS),
        pandas.array(WORDS, "string"),
        pandas.array(WORDS, "string").to_numpy(),
        numpy.array(WORDS, object),
        numpy.array(["b", numpy.nan, LONG, "absent", ""], object),
    ],
)
def test_string_columns_with_nulls(index_of, column):
    index = index_of({"": 0, "b": 1, LONG: 2})
    assert index.get_many(column) == [1, None, 2, None, 0]
    assert index.get_array(column, default=9).tolist() == [1, 9, 2, 9, 0]
    assert index.get_arrow(column).to_pylist() == [1, None, 2, None, 0]


@pytest.mark.parametrize(
    "column",
    [
        pyarrow.array(NUMBERS),
        pyarrow.array(NUMBERS, "int8").dictionary_encode(),
        polars.Series(NUMBERS, dtype=polars.Int32),
        pandas.Series(NUMBERS, dtype="Int64"),
        pandas.Series([7, 5, -1, 8, 0]),
        pandas.Index([7, 5, -1, 8, 0]),
        pandas.Series(NUMBERS, dtype=object),
    ],
)
def test_integer_columns_with_nulls(index_of, column):
    index = index_of({0: "zero", 7: "seven", 2**64 - 1: "most"}, text=True)
    assert index.get_many(column, "-") == ["seven", "-", "-", "-", "zero"]


def test_columns_of_nothing_but_nulls(index_of):
    for index in (index_of([0]), index_of([""])):
        for column in (pyarrow.nulls(2), polars.Series([None, None]), pandas.Series([None, None])):
            assert index.get_many(column) == [None, None]


def test_hex_keys_are_spelled_or_raw(index_of):
    index = index_of(["00ff"], key_type="hex")
    assert index.get_many(pyarrow.array(["00FF", "0", None])) == [0, None, None]
    assert index.get_many(pyarrow.array([b"\0\xff", b"00ff"])) == [0, None]


def test_a_null_belongs_to_no_shard(path):
    fks.build(path, ["a", ""], shards=64)
    index = fks.Index(path, shards=[fks.shard_of("a", 64)])
    assert index.get_many(pyarrow.array([None, "a"])) == [None, 0]
    with pytest.raises(fks.OtherShardError):
        index.get_many(pyarrow.array([""]))


def test_a_column_of_another_type_is_an_error_rather_than_absent(index_of):
    for stored, column, message in [
        ("1", pyarrow.array([1]), "str or bytes, but the column has integers"),
        (1, polars.Series(["1"]), "int, but the column has strings"),
        (1, pandas.Series([1.0]), "int, not float"),
        (1, pyarrow.table({"k": [1]}), "pass its key column"),
    ]:
        with pytest.raises(TypeError, match=message):
            index_of([stored]).get_many(column)


@pytest.mark.parametrize(
    ("items", "text", "kind", "found", "default"),
    [
        ({"a": "é"}, True, "large_string", "é", "none"),
        ({"a": b"\xff"}, False, "large_binary", b"\xff", b"none"),
        ({"a": 2**64 - 1}, False, "uint64", 2**64 - 1, 0),
        (["a"], False, "int64", 0, -1),
    ],
)
def test_get_arrow_for_each_kind_of_value(index_of, items, text, kind, found, default):
    keys = ["a", "x", "x"] * 30_000
    with index_of(items, text=text) as index:
        nulls, filled, empty = (index.get_arrow(*it) for it in [(keys,), (keys, default), ([],)])
    gc.collect()
    nulls.validate(full=True)
    assert nulls == pyarrow.array([found, None, None] * 30_000, kind)
    assert filled == pyarrow.array([found, default, default] * 30_000, kind)
    assert empty == pyarrow.array([], kind)


def test_get_arrow_of_a_set_and_of_bad_text(index_of):
    assert index_of({"a"}).get_arrow(pyarrow.array(["a", None, "x"])).to_pylist() == [1, 0, 0]
    # Together the two are valid UTF-8.
    with pytest.raises(ValueError, match="UTF8"):
        index_of({"a": b"\xc3", "b": b"\xa9"}, text=True).get_arrow(["a", "b"])
