import errno
import json
import multiprocessing
import operator
import pickle
import random
import sys
import weakref
from collections.abc import Mapping
from pathlib import Path

import numpy
import pytest

import fks

FRUIT = {"apple": "red", "lime": "green", "": "nothing", "açaí": "purple", "air": ""}
GOLDEN = Path(__file__).resolve().parents[3] / "fixtures/golden/v1"


def test_it_is_a_read_only_mapping(index_of):
    index = index_of(FRUIT, text=True)
    assert isinstance(index, Mapping)
    assert len(index) == 5
    assert dict(index) == {**index} == FRUIT
    assert index == FRUIT
    assert index != {**FRUIT, "air": "clear"}
    assert index != {**FRUIT, "fig": "brown"}
    assert list(index.items()) == list(zip(index.keys(), index.values(), strict=True))
    assert index.keys() & {"lime", "turnip"} == {"lime"}
    assert ("lime", "green") in index.items()
    assert "purple" in index.values()
    match index:
        case {"apple": colour}:
            assert colour == "red"
        case _:
            pytest.fail("not matched as a mapping")
    with pytest.raises(TypeError):
        index["fig"] = "brown"
    with pytest.raises(TypeError):
        hash(index)


def test_an_absent_key_differs_from_an_empty_value(index_of):
    index = index_of(FRUIT)
    assert (index["air"], index.get("air"), "air" in index) == (b"", b"", True)
    assert (index.get("fig"), index.get("fig", 7), index.get("fig", default=8)) == (None, 7, 8)
    assert "fig" not in index
    with pytest.raises(KeyError) as caught:
        index["fig"]
    assert caught.value.args == ("fig",)


def test_a_key_may_be_text_or_any_bytes(index_of):
    index, raw = index_of(FRUIT), "açaí".encode()
    for key in ["açaí", raw, bytearray(raw), memoryview(raw), numpy.str_("açaí")]:
        assert index[key] == b"purple"
        assert index.get_many([key]) == [b"purple"]


@pytest.mark.parametrize(
    ("text", "pair"),
    [(False, (b"k", b"v")), (True, ("k", "v")), ("keys", ("k", b"v")), ("values", (b"k", "v"))],
)
def test_text_chooses_what_comes_back_and_survives_pickling(index_of, text, pair):
    index = index_of({"k": "v"}, text=text)
    assert list(index.items()) == [pair]
    for protocol in range(pickle.HIGHEST_PROTOCOL + 1):
        assert list(pickle.loads(pickle.dumps(index, protocol)).items()) == [pair]


def test_bytes_that_are_not_text_are_never_replaced(index_of, path):
    with pytest.raises(UnicodeDecodeError):
        index_of({"k": b"\xff"}, text=True)["k"]
    with pytest.raises(ValueError, match="text must be"):
        fks.Index(path, text="yes")


def test_integer_keys_do_not_wrap(index_of):
    pairs = {0: 0, 1: 2**64 - 1, 2**64 - 1: 5}
    index = index_of(pairs)
    assert (index.key_type, index.value_type, dict(index)) == ("u64", "u64", pairs)
    assert index[numpy.uint64(2**64 - 1)] == 5
    assert [index.get(-1), index.get(2**64), -1 in index] == [None, None, False]


def test_hex_keys_are_spelled_or_raw(index_of):
    index = index_of({"00fF": "a", b"\x01": "b"}, key_type="hex", text=True)
    assert dict(index) == {"00ff": "a", "01": "b"}
    assert index["00FF"] == index[b"\x00\xff"] == "a"
    assert index.get_many(["1", "zz", "+1", "01"]) == [None, None, None, "b"]


@pytest.mark.parametrize(("stored", "sought"), [("1", 1), (1, "1"), (1, 1.0), ("a", None)])
def test_a_key_of_another_type_is_an_error_rather_than_absent(index_of, stored, sought):
    index = index_of([stored])
    for look_up in (index.get, index.__contains__, lambda key: index.get_many([key])):
        with pytest.raises(
            TypeError, match=f"keys of this index are .*, not {type(sought).__name__}"
        ):
            look_up(sought)


@pytest.mark.parametrize("shards", [None, 5])
def test_it_agrees_with_a_dict_on_random_bytes(index_of, shards):
    rng = random.Random(1)
    sizes = [0, 1, 7, 8, 9, 33, 300, 5000]
    pairs = {
        rng.randbytes(rng.choice(sizes)): rng.randbytes(rng.choice(sizes)) for _ in range(3000)
    }
    index = index_of(pairs, shards=shards)
    probes = [*pairs, *(key + b"\0" for key in pairs)]
    assert dict(index.items()) == pairs
    assert index.get_many(probes) == list(map(index.get, probes)) == list(map(pairs.get, probes))


@pytest.mark.parametrize("listing", sorted(GOLDEN.glob("*.pairs")), ids=lambda path: path.stem)
def test_it_reads_the_golden_files(listing):
    directory = listing.with_suffix("")
    index = fks.Index(directory if directory.is_dir() else listing.with_suffix(".fks"))
    decode = {
        "u64": lambda raw: int.from_bytes(raw, "little"),
        "row": lambda raw: int.from_bytes(raw, "little"),
        "none": lambda raw: True,
    }
    key, value = (decode.get(kind, bytes) for kind in (index.key_type, index.value_type))
    rows = [map(bytes.fromhex, line.split(":")) for line in listing.read_text().splitlines()]
    assert dict(index) == {key(k): value(v) for k, v in rows}


def test_every_use_after_close_raises(index_of):
    with index_of(["a", "b"]) as index:
        started, view = iter(index), index.items()
        next(started)
        assert not index.closed
    assert index.closed
    assert "closed" in repr(index)
    index.close()
    uses = [len, iter, pickle.dumps, fks.Index.verify, fks.Index.stats, fks.Index.__enter__]
    uses += [operator.methodcaller(name, "a") for name in ("get", "__getitem__", "__contains__")]
    uses += [operator.methodcaller(name, []) for name in ("get_many", "get_array")]
    for use in [*uses, lambda _: next(started), lambda _: list(view)]:
        with pytest.raises(ValueError, match="closed"):
            use(index)


def test_a_key_that_closes_the_index_raises(index_of):
    index = index_of([1])

    class Closes:
        def __index__(self):
            index.close()
            return 1

    with pytest.raises(ValueError, match="closed"):
        index[Closes()]


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_closing_or_dropping_unmaps_the_file(index_of, path):
    def is_mapped():
        return str(path) in Path("/proc/self/maps").read_text()

    index = index_of(FRUIT)
    assert is_mapped()
    index.close()
    assert not is_mapped()
    keys = iter(fks.Index(path))
    assert len(list(keys)) == 5
    del keys
    dropped = weakref.ref(fks.Index(path))
    assert dropped() is None
    assert not is_mapped()


def test_a_pickle_holds_the_absolute_path_and_opens_in_a_worker(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fks.build("big.fks", {str(n): "v" * 100 for n in range(1000)})
    index = fks.Index("big.fks", text=True)
    monkeypatch.chdir("/")
    assert index.path == tmp_path / "big.fks"
    assert len(pickle.dumps(index)) < 1000
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        assert pool.apply(operator.getitem, (index, "7")) == "v" * 100


def test_a_reader_keeps_its_answers_when_the_path_is_rebuilt(index_of):
    old, new = index_of({"k": "old"}), index_of({"k": "new"})
    assert (old["k"], new["k"]) == (b"old", b"new")


def test_a_copy_in_memory_outlives_a_write_in_place(path):
    fks.build(path, FRUIT)
    index = fks.Index(path, text=True, in_memory=True)
    path.write_bytes(b"")
    assert index == FRUIT


@pytest.mark.parametrize("option", ["prefault", "lock", "random_access"])
def test_residency_options_leave_the_answers_alone(path, option):
    fks.build(path, FRUIT)
    assert fks.Index(path, text=True, **{option: True}) == FRUIT


def test_files_that_cannot_be_opened(path):
    with pytest.raises(FileNotFoundError) as caught:
        fks.Index(path)
    assert (caught.value.errno, caught.value.filename) == (errno.ENOENT, str(path))
    path.write_text("apple\tred\n" * 20)
    with pytest.raises(fks.FormatError, match=r"index\.fks.*not an fks index"):
        fks.Index(path)
    fks.build(path, FRUIT)
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(fks.FormatError, match="truncated"):
        fks.Index(path)


def test_damage_is_found_by_verify_and_never_shortens_an_iteration(path):
    fks.build(path, {str(n): "v" for n in range(100)}, seed=1)
    data = bytearray(path.read_bytes())
    data[128:160] = bytes(32)
    path.write_bytes(data)
    index = fks.Index(path)
    for use in (index.verify, lambda: list(index), lambda: fks.Index(path, verify=True)):
        with pytest.raises(fks.FormatError, match="damaged"):
            use()


def test_stats_are_those_of_the_command(index_of, path, cli):
    stats = index_of(map(str, range(1000)), shards=3).stats()
    printed = json.loads(cli("stats", path, "--json"))
    names = ["format_version", "keys", "buckets", "slots", "max_bucket", "file_bytes"]
    assert [stats[name] for name in names] == [printed[name] for name in names]
    assert (stats["shards"], stats["keys"], sum(stats["bucket_sizes"])) == (3, 1000, 1000)


def test_chosen_shards_tell_elsewhere_from_absent(path):
    fks.build(path, range(100), shards=4)
    other = fks.shard_of(0, 4)
    index = pickle.loads(pickle.dumps(fks.Index(path, shards={0, 1, 2, 3} - {other})))
    here = [n for n in range(200) if fks.shard_of(n, 4) != other]
    assert sorted(index) == [n for n in here if n < 100]
    assert index.get_many([*here, -1]) == [n if n < 100 else None for n in here] + [None]
    for look_up in (index.get, index.__contains__, lambda key: index.get_many([*here, key])):
        with pytest.raises(fks.OtherShardError, match=f"shard {other}"):
            look_up(0)
    for shards in ([4], [-1], [], range(10**12)):
        with pytest.raises(ValueError, match="shard"):
            fks.Index(path, shards=shards)


def test_a_lone_or_missing_shard_is_refused(path):
    fks.build(path, FRUIT, shards=3)
    shard = min(path.glob("shard-*"))
    with pytest.raises(ValueError, match=r"only shard 0 of 3.*shards=\[0\]"):
        fks.Index(shard)
    shard.unlink()
    with pytest.raises(fks.FormatError, match="shard 0"):
        fks.Index(path)


def test_shard_of_gives_the_vectors_of_the_format_page():
    assert [fks.shard_of(key, 1000) for key in (b"", "apple", 1, "x" * 40)] == [596, 402, 620, 710]
    with pytest.raises(ValueError, match="shards must be"):
        fks.shard_of("apple", 0)
