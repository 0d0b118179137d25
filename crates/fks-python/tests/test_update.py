import os
from concurrent.futures import ThreadPoolExecutor

import numpy
import pandas
import pyarrow
import pytest

import fks

OLD = {"a": "1", "b": "2", "c": "3"}


@pytest.mark.parametrize("shards", [None, 3])
def test_add_replace_and_delete(path, tmp_path, source, shards):
    (tmp_path / "gone.csv").write_text("c\nabsent\n")
    gone = ["c", "absent"]
    for delete in (
        gone,
        set(gone),
        pyarrow.array(gone),
        pandas.Series(gone, [5, 6]),
        tmp_path / "gone.csv",
    ):
        fks.build(path, OLD, shards=shards, metadata={"day": "mon", "schema": "1"})
        pairs = source([("b", "20"), ("d", "4"), ("d", "4")])
        report = fks.update(path, **pairs, delete=delete, metadata={"day": "tue"})
        index = fks.Index(path, text=True, verify=True)
        assert index == {"a": "1", "b": "20", "d": "4"}
        assert (index.metadata, path.is_dir()) == ({"day": "tue", "schema": "1"}, bool(shards))
        assert (report.added, report.replaced, report.deleted) == (1, 1, 1)
        assert (report.keys, report.duplicates) == (3, 1)
    assert not list(tmp_path.rglob(".fks-*"))


def test_types_carry_over(path, source):
    fks.build(path, {-1: 0.5}, key_type="i64")
    fks.update(path, **source([(-2, 3)]), delete=numpy.array([-1]))
    assert repr(dict(fks.Index(path))) == "{-2: 3.0}"


@pytest.mark.parametrize("from_file", [False, True])
@pytest.mark.parametrize(
    ("value_type", "contents"),
    [("id", {"a": 0, "c": 2}), ("row", {"a": 0, "c": 2}), ("none", {"a": True, "c": True})],
)
def test_keys_alone_count_on(path, tmp_path, from_file, value_type, contents):
    fks.build(path, ["a", "b"], value_type=value_type)
    (tmp_path / "keys").write_text("c\na\n")
    fks.update(path, tmp_path / "keys" if from_file else ["c", "a"], delete=["b"])
    assert fks.Index(path, text=True) == contents


def test_a_deleted_id_is_never_given_again_even_by_a_copy(path, tmp_path):
    fks.build(path, ["a", "b"], value_type="id")
    fks.update(path, delete=["b"])
    fks.build(tmp_path / "copy", fks.Index(path))
    fks.update(tmp_path / "copy", ["c"])
    assert list(map(fks.Index(tmp_path / "copy").key_of, range(3))) == [b"a", None, b"c"]


def test_a_key_of_a_multimap_gets_the_new_list(path, source):
    fks.build(path, [("a", "1"), ("a", "2"), ("b", "1"), ("b", "2")], on_duplicate="all")
    fks.update(path, **source([("b", "4"), ("b", "3")]))
    index = fks.Index(path, text=True)
    assert (index.get_all("a"), index.get_all("b")) == (["1", "2"], ["4", "3"])


def test_without_items_it_rewrites_to_another_path(path, tmp_path):
    pairs = {str(n): "the same few words " * 3 for n in range(3000)}
    plain = fks.build(path, pairs, format_version=1)
    fks.update(path, output=tmp_path / "new", compress=True)
    assert fks.update(tmp_path / "new").file_bytes < plain.file_bytes / 2
    assert fks.Index(tmp_path / "new", text=True) == pairs
    fks.update(path, {})
    assert fks.Index(path).stats()["format_version"] == 1


def test_updates_at_once_lose_nothing(path):
    fks.build(path, {"first": 0})
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: fks.update(path, {str(n): n}), range(8)))
    assert len(fks.Index(path)) == 9


@pytest.mark.parametrize(
    ("arguments", "error", "message"),
    [
        ({"items": {"a": 1}}, TypeError, "item 0: the values of this index are str or bytes"),
        ({"items": [("a", "x"), ("a", "y")]}, fks.DuplicateKeyError, "items 0 and 1"),
        ({"delete": [1]}, TypeError, "among the keys to delete"),
        ({"delete": "a"}, TypeError, "not one str"),
        ({"delete": ["a"], "min_keys": 3}, ValueError, "too few keys"),
    ],
)
def test_a_fault_leaves_the_old_index(path, arguments, error, message):
    fks.build(path, OLD)
    with pytest.raises(error, match=message):
        fks.update(path, **arguments)
    assert fks.Index(path, text=True) == OLD
    assert os.listdir(path.parent) == [path.name]


def test_a_missing_or_damaged_index_is_refused(path):
    with pytest.raises(FileNotFoundError):
        fks.update(path, OLD)
    fks.build(path, {"k": "sound"})
    path.write_bytes(path.read_bytes().replace(b"sound", b"found"))
    with pytest.raises(fks.FormatError, match="damaged"):
        fks.update(path, OLD)
