"""Reads the golden files, and the test vectors in docs/format.md, with the second reader."""

import math
import re
import shutil
import struct
from pathlib import Path

import pytest

import fks_read

ROOT = Path(__file__).resolve().parents[3]
GOLDEN = ROOT / "fixtures/golden"
PAGE = (ROOT / "docs/format.md").read_text(encoding="utf-8")
INDEXES = sorted(path for path in GOLDEN.glob("v*/*") if path.suffix != ".pairs")


def expected(path):
    values = {}
    for line in path.with_suffix(".pairs").read_text().splitlines():
        key, value = map(bytes.fromhex, line.split(":"))
        values.setdefault(key, []).append(value)
    return values


@pytest.mark.parametrize("path", INDEXES, ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_golden_index_holds_its_pairs_and_no_others(path):
    index, pairs = fks_read.Index(path), expected(path)
    assert sorted(index) == sorted(pairs.items())
    assert sum(file.n for file in index.files) == len(pairs)
    payload = sum(len(key) + sum(map(len, values)) for key, values in pairs.items())
    assert sum(file.payload for file in index.files) == payload

    probes = {b"", *pairs, *(n.to_bytes(8, "little") for n in range(300))}
    for key in pairs:
        probes |= {key + b"\0", key[:-1], key[:-1] + b"\xa5", b"\x5a" + key[1:]}
    assert probes - pairs.keys()
    for key in probes:
        assert index.get_all(key) == pairs.get(key, []), key


def test_the_golden_files_reach_every_part_of_the_format():
    files = [file for path in INDEXES for file in fks_read.Index(path).files]
    heads = [(file.data, file.head(block)) for file in files for block in range(file.blocks)]
    assert {file.layout for file in files} == {0, 1, 2, 3, 4}
    assert {(file.version, file.family) for file in files} == {(1, 0), (2, 0), (2, 1)}
    assert {file.key_type for file in files} == {0, 1, 2, 3}
    assert {file.value_type for file in files} == {0, 1, 2, 3, 4, 5, 6}
    assert any(len(values) > 128 for file in files for _, values in file)
    assert any({"key-tokens", "value-tokens"} <= file.sections.keys() for file in files)
    assert any(file.draw for file in files)
    assert any(file.shard[2] for file in files)
    assert any(data[at + 16] == 0 and any(data[at + 32 : at + 40]) for data, at in heads), "wide"


def test_the_hash_vectors_of_the_page():
    rows = re.findall(r"^\| (\d+) \| `0x(\w{16})` \| (\d+) \| (\d+) \|$", PAGE, re.MULTILINE)
    assert len(rows) >= 11
    for length, digest, slot, wide_slot in rows:
        key = bytes(i % 256 for i in range(int(length)))
        d = fks_read.digest64(fks_read.generate(1, 0), key)
        assert d == int(digest, 16)
        assert fks_read.slot(1, 3, d, 225) == int(slot)
        assert fks_read.wide_slot(1, 3, key, 225) == int(wide_slot)


def test_the_vectors_of_family_1():
    rows = re.findall(r"^\| (\d+) \| `0x(\w{16})` \|$", PAGE, re.MULTILINE)
    assert len(rows) >= 8
    for length, digest in rows:
        key = bytes(range(int(length)))
        assert fks_read.digest32(fks_read.generate(1, 0), key) == int(digest, 16)


def test_the_example_of_coded_strings_on_the_page():
    tokens = {1: b"app", 2: b"le", 300: b" pie"}
    padded = [tokens.get(code, b"") for code in range(512)]
    cells = b"".join(token.ljust(15, b"\0") + bytes([len(token)]) for token in padded)
    rows = re.findall(r"^\| `([0-9a-f ]+)` \| [^|]+ \| `([a-z ]+)` \|$", PAGE, re.MULTILINE)
    assert len(rows) == 3
    for stored, text in rows:
        assert fks_read.decode(cells, bytes.fromhex(stored)) == text.encode()


def test_alignment():
    (file,) = fks_read.Index(GOLDEN / "v2/aligned.fks").files
    align, shortest, longest, divisor = file.alignment()
    lengths = [len(value) for _, (value,) in file]
    assert (shortest, longest, divisor) == (min(lengths), max(lengths), math.gcd(*lengths))
    # The values are noise, so each occurs once.
    assert align == 8
    assert all(file.data.index(value) % align == 0 for _, (value,) in file)


def test_signed_and_float_values():
    (signed,) = fks_read.Index(GOLDEN / "v2/signed.fks").get_all(struct.pack("<q", -2))
    assert int.from_bytes(signed, "little", signed=True) == -100
    assert fks_read.Index(GOLDEN / "v2/floats.fks").get_all(b"word 1") == [struct.pack("<d", 0.1)]


@pytest.mark.parametrize("name", ["ids.fks", "id-shards"])
def test_ids_lead_back_to_their_keys(name):
    path = GOLDEN / "v2" / name
    keys = {value[0]: key for key, (value,) in expected(path).items()}
    assert list(map(fks_read.Index(path).key_of, range(256))) == list(map(keys.get, range(256)))


def test_metadata():
    (file,) = fks_read.Index(GOLDEN / "v2/metadata.fks").files
    assert file.metadata() == {"day": "2026-03-01", "schema": "couleur é"}


@pytest.mark.parametrize(
    ("name", "key"),
    [
        ("empty", b""),
        ("`apple`", b"apple"),
        ("the u64 1", (1).to_bytes(8, "little")),
        ("`x` 40 times", b"x" * 40),
    ],
)
def test_the_routing_vectors_of_the_page(name, key):
    shards = fks_read.shard_of(key, 7), fks_read.shard_of(key, 1000)
    assert f"| {name} | `{fks_read.xxh64(key, 42):#018x}` | {shards[0]} | {shards[1]} |" in PAGE


@pytest.mark.parametrize("name", ["v1/wide-variable.fks", "v2/metadata.fks"])
def test_the_checksums_cover_every_byte(name):
    data = (GOLDEN / name).read_bytes()
    for at in range(len(data)):
        with pytest.raises(fks_read.FormatError):
            fks_read.File(data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :])


def test_a_shard_in_another_ones_place_is_refused(tmp_path):
    directory = shutil.copytree(GOLDEN / "v1/shards", tmp_path / "shards")
    first, second, *_ = sorted(directory.glob("shard-*"))
    shutil.copy(first, second)
    with pytest.raises(fks_read.FormatError, match="foreign shard"):
        fks_read.Index(directory)
