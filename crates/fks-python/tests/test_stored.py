"""The options that say what an index stores, from each kind of input."""

import pyarrow
import pytest

import fks


@pytest.fixture(params=["items", "table", "key file"])
def source(request, tmp_path):
    """Turns pairs into the arguments with which a build reads them."""

    def source(pairs):
        if request.param == "items":
            return {"items": pairs}
        if request.param == "table":
            table = pyarrow.table([*map(list, zip(*pairs, strict=True))], ["k", "v"])
            return {"items": table, "key": "k", "value": "v"}
        (tmp_path / "pairs.tsv").write_text("".join(f"{key}\t{value}\n" for key, value in pairs))
        return {"items": tmp_path / "pairs.tsv"}

    return source


def test_format_version(index_of, source):
    pairs = source([("a", "x")])
    assert index_of(**pairs).stats()["format_version"] == 2
    assert index_of(**pairs, format_version=1).stats()["format_version"] == 1
    with pytest.raises(ValueError, match="version"):
        index_of(**pairs, format_version=9)


def test_metadata(index_of, path):
    metadata = {"day": "2026-03-01", "note": "é = \n"}
    assert index_of(["a"], metadata=metadata, shards=2).metadata == metadata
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
