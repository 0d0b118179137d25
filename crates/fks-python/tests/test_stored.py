"""The options that say what an index stores, from each kind of input."""

import json
import math

import numpy
import pandas
import polars
import pyarrow
import pytest

import fks


def test_format_version(index_of, source):
    pairs = source([("a", "x")])
    assert index_of(**pairs).stats()["format_version"] == 2
    assert index_of(**pairs, format_version=1).stats()["format_version"] == 1
    with pytest.raises(ValueError, match="version"):
        index_of(**pairs, format_version=9)


def test_metadata(index_of, path, source):
    metadata = {"day": "2026-03-01", "note": "é = \n"}
    assert index_of(**source([("a", "x")]), metadata=metadata, shards=2).metadata == metadata
    assert fks.Index(path, shards=[1]).metadata == metadata
    for bad, error in [
        ({"n": 1}, TypeError),
        ({"a=b": ""}, ValueError),
        ({"n": "x" * 70_000}, ValueError),
    ]:
        with pytest.raises(error, match="metadata"):
            index_of(["a"], metadata=bad, shards=2)
    with pytest.raises(ValueError, match="version"):
        index_of(["a"], metadata=metadata, format_version=1, shards=2)
    assert index_of(["a"], shards=2).metadata == {}


@pytest.mark.parametrize("shards", [None, 2])
def test_a_compressed_index_reads_like_a_plain_one(path, tmp_path, source, shards):
    pairs = {
        f"https://example.org/item/{n}": f"état {n % 7} of stock " * (n % 9) for n in range(3000)
    }
    pairs["long"] = "état 1 of stock " * 1000
    plain = fks.build(tmp_path / "plain", pairs, shards=shards)
    report = fks.build(path, **source(list(pairs.items())), shards=shards, compress=True)
    assert report.file_bytes < plain.file_bytes * 0.6
    keys = ["absent", *pairs]
    values = list(map(pairs.get, keys))
    for index in (
        fks.Index(path, text=True),
        fks.Index(path, text=True, in_memory=True, shards=shards and [0, 1]),
        fks.Reloading(path, text=True).snapshot(),
    ):
        assert dict(index.items()) == pairs
        assert list(map(index.get, keys)) == index.get_many(keys) == values
        assert index.get_arrow(pyarrow.array(keys)).to_pylist() == values
        assert ("long" in index, "absent" in index) == (True, False)
        assert index.stats()["stored_bytes"] < index.stats()["payload_bytes"]


def test_min_keys_keeps_the_old_index(path, source):
    fks.build(path, ["old"])
    pairs = source([("a", "x"), ("a", "x"), ("b", "y")])
    with pytest.raises(ValueError, match="would have 2,"):
        fks.build(path, **pairs, min_keys=3)
    assert list(fks.Index(path)) == [b"old"]
    assert fks.build(path, **pairs, min_keys=2).keys == 2


@pytest.mark.parametrize("shards", [None, 3])
def test_signed_keys_and_values(index_of, source, shards):
    for pairs in ({-(2**63): 2**63 - 1, 2**63 - 1: -(2**63), -1: 0}, {-1: -1, 0: 200}):
        types = {"key_type": "i64", "value_type": "i64"}
        index = index_of(**source(list(pairs.items())), **types, shards=shards)
        assert (index.key_type, index.value_type, dict(index)) == ("i64", "i64", pairs)
        for keys in ([*pairs], numpy.array([*pairs]), pyarrow.array([*pairs])):
            assert index.get_many(keys) == index.get_arrow(keys).to_pylist() == [*pairs.values()]
        assert index.get_array(numpy.array([-1, 5], "i1"), -9).tolist() == [pairs[-1], -9]
        assert index.get_many(numpy.array([2**64 - 1])) == [index.get(2**64 - 1)] == [None]


def test_negative_numbers_name_the_signed_types(path):
    assert fks.shard_of(-1, 1000) == fks.shard_of(2**64 - 1, 1000)
    for items, options, message in [
        ([-1], {}, "key_type='i64'"),
        ({1: -1}, {}, "value_type='i64'"),
        ([2**63], {"key_type": "i64"}, r"outside -2\*\*63"),
        ({1: 2**63}, {"value_type": "i64"}, r"outside -2\*\*63"),
    ]:
        with pytest.raises(OverflowError, match=message):
            fks.build(path, items, **options)


def test_floats_keep_their_bits(index_of, source):
    numbers = [0.1, -0.0, math.inf, 5e-324, math.nan]
    index = index_of(**source(list(zip("abcde", numbers, strict=True))), value_type="f64")
    keys = [*"abcde"]
    for found in (map(index.get, keys), index.get_many(keys), index.get_arrow(keys).to_pylist()):
        assert list(map(repr, found)) == list(map(repr, numbers))
    assert index.get_array(["a", "x"], default=2).tolist() == [0.1, 2.0]


def test_floats_are_recognised(index_of):
    assert index_of({"a": numpy.float32(0.5), "b": 2}) == {b"a": 0.5, b"b": 2.0}
    frame = pandas.DataFrame({"k": ["a", "b"], "v": numpy.array([0.5, math.nan], "f4")})
    assert repr(index_of(frame, key="k", value="v").get_many([*"ab"])) == "[0.5, nan]"


@pytest.mark.parametrize("shards", [None, 3])
def test_ids_lead_back_to_their_keys(index_of, tmp_path, shards):
    keys = ["u1", "u1", "u2", "u1", "u3"]
    (tmp_path / "keys").write_text("\n".join(keys))
    for items in (keys, pyarrow.array(keys), tmp_path / "keys"):
        index = index_of(items, value_type="id", text=True, shards=shards)
        assert (index, index.next_id) == ({"u1": 0, "u2": 1, "u3": 2}, 3)
        assert list(map(index.key_of, [2, numpy.int64(1), 0, 3, -1])) == [
            "u3",
            "u2",
            "u1",
            None,
            None,
        ]
        assert index.get_array(["u2", "x"], default=-1).tolist() == [1, -1]
    with pytest.raises(TypeError, match="value_type='id'"):
        index_of(keys, shards=shards).key_of(0)


@pytest.mark.parametrize("compress", [False, True])
def test_all_values_of_a_key(index_of, tmp_path, source, compress):
    pairs = [(f"the key {n % 700}", f"the value {n % 1500}") for n in range(3000)]
    index = index_of(**source(pairs), on_duplicate="all", text=True, compress=compress)
    fks.build(tmp_path / "copy", index)
    for one in (index, fks.Index(tmp_path / "copy", text=True)):
        assert one.is_multimap
        assert sorted(one.items()) == sorted(pairs[:700])
        assert one.get_all("the key 3") == [value for _, value in pairs[3::700]]
        assert (len(one), one["the key 3"], one.get_all("absent")) == (700, "the value 3", [])
    assert index_of({"a": 1}).get_all("a") == [1]


@pytest.mark.parametrize("options", [{"align": 4}, {"compress": True}, {"shards": 2}])
def test_a_matrix_goes_in_and_a_batch_comes_out_as_one(index_of, cli, path, options):
    matrix = numpy.asfortranarray(numpy.arange(3000, dtype="f4").reshape(500, 6) % 50)
    ids = numpy.arange(500) * 7
    inputs = [{"items": keys, "value": matrix} for keys in (ids, iter(ids), pyarrow.array(ids))]
    for table in (
        pandas.DataFrame({"k": ids, "v": list(matrix)}),
        polars.DataFrame({"k": [0, *ids], "v": numpy.vstack([matrix[:1], matrix])})[1:],
    ):
        inputs.append({"items": table, "key": "k", "value": "v"})
    for arguments in inputs:
        with index_of(**arguments, **options) as index:
            found = index.get_array(ids[::-1], dtype="f4")
        assert (found.dtype, found.flags.writeable, found.flags.aligned) == ("f4", True, True)
        assert found.tolist() == matrix[::-1].tolist()
    assert json.loads(cli("stats", path, "--json")).get("align") == options.get("align")


def test_the_shapes_and_faults_of_a_matrix(index_of, path):
    index = index_of(["a"], value=numpy.array([[1, 2]], "i2"))
    assert index.get_array(["x", "a"], -1, dtype="i2").tolist() == [[-1, -1], [1, 2]]
    assert index.get_array(["x"], [7, 8], dtype="i2").tolist() == [[7, 8]]
    assert index.get_array([], dtype="i2").shape == (0, 2)
    with pytest.raises(KeyError, match="position 1"):
        index.get_array(["a", "x"], dtype="i2")
    with pytest.raises(ValueError, match="4 bytes, which is no whole number of float64"):
        index.get_array(["a"], dtype="f8")
    with pytest.raises(TypeError):
        index_of({"a": bytes(8)}).get_array(["a"], dtype=object)
    with pytest.raises(ValueError, match="fit no array"):
        index_of({"a": "x", "b": "xyz", "c": "xy"}).get_array([*"abc"], dtype="u1")
    structs = numpy.array([(1, 0.5), (2, 1.5)], [("n", "i4"), ("x", "f4")])
    found = index_of([*"ab"], value=structs).get_array([*"ba"], dtype=structs.dtype)
    assert found.tolist() == [(2, 1.5), (1, 0.5)]
    with pytest.raises(ValueError, match="there are 1 keys, but value= has 2 rows"):
        fks.build(path, ["a"], value=structs)
    with pytest.raises(TypeError, match="must be a 2-D array"):
        fks.build(path, ["a"], value=numpy.ones(1))
    with pytest.raises(ValueError, match="row 0: the value is null"):
        fks.build(path, pyarrow.table({"k": [1], "v": [[1.0, None]]}), key="k", value="v")
