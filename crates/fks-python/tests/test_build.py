import itertools
import pickle
import signal
import subprocess
import sys

import numpy
import pytest

import fks

PAIRS = {f"key {n}": f"value {n}" for n in range(5000)}


@pytest.mark.parametrize(
    ("items", "options", "types", "contents"),
    [
        ({"a": "x", b"b": b"y"}, {}, ("bytes", "bytes"), {"a": "x", "b": "y"}),
        ([("a", "x"), ["b", bytearray(b"y")]], {}, ("bytes", "bytes"), {"a": "x", "b": "y"}),
        ({("a", "x")}, {}, ("bytes", "bytes"), {"a": "x"}),
        (["ab", "cd", "ab", "ef"], {}, ("bytes", "row"), {"ab": 0, "cd": 1, "ef": 3}),
        (["a", "a"], {"on_duplicate": "last"}, ("bytes", "row"), {"a": 1}),
        ({"a": 7}, {"value_type": "row"}, ("bytes", "row"), {"a": 7}),
        ({"a", "b"}, {}, ("bytes", "none"), {"a": True, "b": True}),
        (dict.fromkeys("a"), {}, ("bytes", "none"), {"a": True}),
        (["a", "a"], {"value_type": "none"}, ("bytes", "none"), {"a": True}),
        ({"a": "x"}, {"value_type": "none"}, ("bytes", "none"), {"a": True}),
        ({5: "x"}, {}, ("u64", "bytes"), {5: "x"}),
        ({"a": numpy.int8(0)}, {}, ("bytes", "u64"), {"a": 0}),
        (numpy.array([9, 4]), {}, ("u64", "row"), {9: 0, 4: 1}),
        ({}, {}, ("bytes", "bytes"), {}),
        ([], {"key_type": "u64", "value_type": "row"}, ("u64", "row"), {}),
    ],
)
def test_what_items_become(index_of, tmp_path, items, options, types, contents):
    index = index_of(items, text=True, **options)
    assert ((index.key_type, index.value_type), dict(index)) == (types, contents)
    fks.build(tmp_path / "copy", index)
    copy = fks.Index(tmp_path / "copy", text=True)
    assert ((copy.key_type, copy.value_type), dict(copy)) == (types, contents)


@pytest.mark.parametrize(
    ("items", "options", "error", "message"),
    [
        ("keys.txt", {}, TypeError, "not one str"),
        (7, {}, TypeError, "not iterable"),
        (type("Table", (list,), {"columns": []})(), {}, TypeError, "zip"),
        (["a", 1], {}, TypeError, "item 1: .* str or bytes, not int"),
        ([1, "a"], {}, TypeError, "item 1: .* int, not str"),
        ([1.5], {}, TypeError, "item 0: .* not float"),
        ([("a", "x"), "cd"], {}, TypeError, "item 1: expected a .key, value. pair"),
        (["a", ("b", "x")], {}, TypeError, "item 1: expected a key"),
        (["ab"], {"value_type": "bytes"}, TypeError, "item 0: expected a .key, value. pair"),
        ([("a", "b", "c")], {}, ValueError, "item 0: .* sequence of 3"),
        ({"a": "x", "b": None}, {}, TypeError, "item 1: .* not NoneType"),
        ({"a": None, "b": "x"}, {}, TypeError, "item 1: the values of a set"),
        ([0, -1], {}, OverflowError, "item 1: key -1 is outside"),
        ({"a": 2**64}, {}, OverflowError, "item 0: value 18446744073709551616 is outside"),
        (["abc"], {"key_type": "hex"}, ValueError, "item 0: key 'abc' is not .* hexadecimal"),
        (["\ud800"], {}, UnicodeEncodeError, "at item 0"),
        (["k" * (2**20 + 1)], {}, ValueError, "item 0: a key of 1048577 bytes"),
        ([], {"key_type": "str"}, ValueError, "key_type must be"),
        ([], {"value_type": "set"}, ValueError, "value_type must be"),
        ([], {"on_duplicate": "skip"}, ValueError, "on_duplicate must be"),
        ([], {"shards": 0}, ValueError, "shards must be"),
        ([], {"seed": -1}, ValueError, "seed must be"),
        ([], {"threads": "2"}, TypeError, "threads must be"),
        ([], {"memory": "lots"}, ValueError, "memory must be"),
        (map(int, ["1", "x"]), {}, ValueError, "invalid literal"),
    ],
)
def test_bad_input_is_named_and_leaves_the_old_index(path, items, options, error, message):
    fks.build(path, ["old"])
    with pytest.raises(error, match=message):
        fks.build(path, items, **options)
    assert list(path.parent.iterdir()) == [path]
    assert list(fks.Index(path)) == [b"old"]


def test_a_path_that_cannot_be_written_fails_before_any_item_is_read(tmp_path):
    items = iter(["a"])
    with pytest.raises(FileNotFoundError):
        fks.build(tmp_path / "missing" / "index.fks", items)
    with pytest.raises(OSError, match="a directory"):
        fks.build(tmp_path, items)
    assert list(items) == ["a"]


@pytest.mark.parametrize("key", ["k", b"\xff", 7])
def test_duplicates(path, index_of, key):
    items = [(key, "first"), (key, "first"), (key, "last")]
    with pytest.raises(fks.DuplicateKeyError, match=r"items 0 and 2.*on_duplicate") as caught:
        fks.build(path, items)
    assert pickle.loads(pickle.dumps(caught.value)).key == key
    assert fks.build(path, items[:2]).duplicates == 1
    for rule in ("first", "last"):
        assert index_of(items, text="values", on_duplicate=rule)[key] == rule


def test_a_seed_gives_the_same_bytes_whatever_the_memory_and_threads(path, tmp_path):
    report = fks.build(path, PAIRS)
    expected = path.read_bytes()
    assert (report.keys, report.file_bytes, report.spilled_bytes) == (5000, len(expected), 0)
    assert report.payload_bytes == sum(map(len, itertools.chain(PAIRS, PAIRS.values())))
    assert fks.build(path, PAIRS, seed=report.seed, memory="16K", threads=1).spilled_bytes > 0
    assert path.read_bytes() == expected
    assert fks.build(path, PAIRS).seed != report.seed
    with pytest.raises(FileNotFoundError, match="nowhere"):
        fks.build(path, PAIRS, memory=1, tmp_dir=tmp_path / "nowhere")


def test_the_command_builds_the_same_bytes(path, tmp_path, cli):
    source = tmp_path / "pairs.tsv"
    source.write_text("".join(f"{key}\t{value}\n" for key, value in PAIRS.items()))
    cli("build", source, "-o", tmp_path / "cli.fks", "--seed", 3)
    fks.build(path, PAIRS, seed=3)
    assert path.read_bytes() == (tmp_path / "cli.fks").read_bytes()


def test_shards_are_replaced_whole(path, cli):
    fks.build(path, PAIRS, shards=5)
    assert cli.pairs(path) == sorted(PAIRS.items())
    fks.build(path, {"a": "b"}, shards=3)
    assert len(list(path.iterdir())) == 4
    assert cli.pairs(path) == [("a", "b")]


# Neither input runs Python code, so only the extension itself can notice the signal.
WHILE_READING = """
items = itertools.count()
threading.Timer(0.1, interrupt).start()
"""
WHILE_WRITING = """
items = range(2_000_000)

def watch():
    while len(os.listdir()) == 1:
        time.sleep(0.001)
    interrupt()

threading.Thread(target=watch, daemon=True).start()
"""


@pytest.mark.parametrize("moment", [WHILE_READING, WHILE_WRITING], ids=["reading", "writing"])
def test_ctrl_c_stops_a_build_and_leaves_the_old_index(path, moment):
    fks.build(path, ["old"])
    script = f"""
import itertools, os, signal, threading, time, fks
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    os.kill(os.getpid(), signal.SIGINT)
{moment}
fks.build("index.fks", items, threads=1)
"""
    command = [sys.executable, "-c", script]
    done = subprocess.run(command, cwd=path.parent, capture_output=True, text=True, timeout=60)
    assert done.returncode == -signal.SIGINT, done.stderr
    assert list(path.parent.iterdir()) == [path]
    assert list(fks.Index(path)) == [b"old"]
