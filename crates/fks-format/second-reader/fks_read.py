"""A second reader of fks files, written from docs/format.md to show that the page is enough.

It is slow and trusts a file whose checksums are right. Programs should use the `fks` package.
"""

import struct
import zlib
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path

M32 = (1 << 32) - 1
M64 = (1 << 64) - 1
M128 = (1 << 128) - 1
GOLDEN = 0x9E3779B97F4A7C15
HEADER, TAIL, PIECE, STUB = 128, 1024, 1 << 20, 255
FIXED, VARIABLE_KEYS, VARIABLE_BOTH, FIXED_FILTERED, STUBS = range(5)
KNOWN_SECTIONS = {"metadata", "key-tokens", "value-tokens", "lists"}

# A key and its values.
Record = tuple[bytes, list[bytes]]


class FormatError(Exception):
    """The bytes are not what the format says."""


def require(holds: bool, fault: str) -> None:
    if not holds:
        raise FormatError(fault)


def integer(data: bytes, offset: int, size: int, signed: bool = False) -> int:
    return int.from_bytes(data[offset : offset + size], "little", signed=signed)


def varint(data: bytes, at: int) -> tuple[int, int]:
    """The varint at offset `at`, and the offset after it."""
    if data[at] < 128:
        return data[at], at + 1
    high, end = varint(data, at + 1)
    return data[at] - 128 + 128 * high, end


def generate(s: int, i: int) -> int:
    z = (s + (i + 1) * GOLDEN) & M64
    z = ((z ^ z >> 30) * 0xBF58476D1CE4E5B9) & M64
    z = ((z ^ z >> 27) * 0x94D049BB133111EB) & M64
    return z ^ z >> 31


def scale(h: int, m: int) -> int:
    return h * m >> 64


def digest64(stream: int, key: bytes) -> int:
    def w(i: int) -> int:
        return generate(stream, i)

    def at(o: int) -> int:
        return integer(key, o, 8)

    def nh(j: int, x: int, y: int) -> int:
        left, right = w(37 + 2 * j), w(38 + 2 * j)
        return ((x + left) & M64) * ((y + right) & M64)

    size = len(key)
    if size <= 8:
        v = at(0)
    elif size <= 32:
        o = min(8, size - 8)
        v = at(0) + (at(size - 8) << 64) + nh(0, at(o), at(size - 8 - o))
    else:
        starts = [min(16 * j, size - 16) for j in range((size + 15) // 16)]
        v = size + sum(nh(j, at(o), at(o + 8)) for j, o in enumerate(starts))
    if size <= 8:
        h = ((w(0) | 1) * v + w(1)) & M64
    else:
        h = ((((w(0) | 1) + (w(1) << 64)) * v) & M128) >> 64
    return ((h ^ h >> 3) * (w(2) | 1) + w(3 + min(size, 33))) & M64


def digest32(stream: int, key: bytes) -> int:
    if not 9 <= len(key) <= 128:
        return digest64(stream, key)

    def w(i: int) -> int:
        return generate(stream, i)

    v = integer(key, 0, 8)
    for j in range(1, (len(key) + 7) // 8):
        q, p = divmod(w((1 << 32) + j), 1 << 32)
        high, low = divmod(integer(key, 8 * j, 8), 1 << 32)
        v += ((low + p) & M32) * ((high + q) & M32) - p * q
    h = ((w(0) | 1) * v + w(1)) & M64
    return ((h ^ h >> 3) * (w(2) | 1) + w((1 << 32) + 16 + len(key))) & M64


def slot(seed: int, f: int, d: int, m: int) -> int:
    s = generate(seed, 256)
    return scale(((generate(s, 2 * f) | 1) * d + generate(s, 2 * f + 1)) & M64, m)


def mask(d: int, n: int) -> int:
    r = generate(0, (d * n & M64) >> 55)
    return sum({1 << (r >> 6 * i) % 64 for i in range(4)})


def wide_slot(seed: int, f: int, key: bytes, m: int) -> int:
    return scale(digest64(generate(seed, 512 + f), key), m)


def xxh64(data: bytes, seed: int) -> int:
    p1, p2, p3 = 0x9E3779B185EBCA87, 0xC2B2AE3D27D4EB4F, 0x165667B19E3779F9
    p4, p5 = 0x85EBCA77C2B2AE63, 0x27D4EB2F165667C5

    def rotate(x: int, bits: int) -> int:
        return (x << bits | (x & M64) >> (64 - bits)) & M64

    def absorb(acc: int, word: int) -> int:
        return (rotate(acc + word * p2, 31) * p1) & M64

    at, h = len(data) // 32 * 32, seed + p5
    if at:
        sums = [seed + p1 + p2, seed + p2, seed, seed - p1]
        for i in range(at // 8):
            sums[i % 4] = absorb(sums[i % 4], integer(data, 8 * i, 8))
        h = sum(rotate(part, bits) for part, bits in zip(sums, (1, 7, 12, 18), strict=True))
        for part in sums:
            h = (h ^ absorb(0, part)) * p1 + p4
    h += len(data)
    while at + 8 <= len(data):
        h, at = rotate(h ^ absorb(0, integer(data, at, 8)), 27) * p1 + p4, at + 8
    if at + 4 <= len(data):
        h, at = rotate(h ^ integer(data, at, 4) * p1, 23) * p2 + p3, at + 4
    for byte in data[at:]:
        h = rotate(h ^ byte * p5, 11) * p1
    h &= M64
    h = ((h ^ h >> 33) * p2) & M64
    h = ((h ^ h >> 29) * p3) & M64
    return h ^ h >> 32


def shard_of(key: bytes, count: int) -> int:
    return (xxh64(key, 42) >> 32) * count >> 32


def read_sections(data: bytes) -> dict[str, bytes]:
    at, crc, count = struct.unpack_from("<QIB", data, 88)
    lines = data[at : at + 32 * count]
    require(zlib.crc32(lines) == crc, "damaged directory")
    sections = {}
    for padded, required, start, end in struct.iter_unpack("<15sBQQ", lines):
        name = padded.rstrip(b"\0").decode()
        require(not required or name in KNOWN_SECTIONS, f"needs the feature {name!r}")
        sections[name] = data[start:end]
    return sections


def decode(cells: bytes | None, stored: bytes) -> bytes:
    """A key or value, from its stored form under the dictionary `cells`, if there is one."""
    if cells is None:
        return stored
    if not stored or stored[-1] == 0:
        return stored[:-1]
    width, row = (len(cells) // 16).bit_length() - 1, int.from_bytes(stored, "little")
    starts = [16 * (row >> bit & (1 << width) - 1) for bit in range(0, 8 * len(stored), width)]
    return b"".join(cells[at : at + cells[at + 15]] for at in starts)


class File:
    """One index file, with its checksums verified."""

    def __init__(self, data: bytes) -> None:
        require(data[:8] == b"\x89FKS\r\n\x1a\n", "not an index")
        self.version = integer(data, 8, 4)
        require(self.version in (1, 2), "unknown version")
        require(len(data) >= HEADER, "cut off in the header")
        require(zlib.crc32(data[:124]) == integer(data, 124, 4), "damaged header")
        self.data = data
        self.sections = read_sections(data)
        self.family = data[101]
        self.layout, self.key_type, self.value_type, self.draw = data[12:16]
        length, self.n, self.seed, self.slots, self.payload, heap_len = struct.unpack_from(
            "<6Q", data, 16
        )
        self.stride, self.pitch, self.key_len, self.value_len = struct.unpack_from(
            "<IHBB", data, 64
        )
        self.shard = struct.unpack_from("<QII", data, 72)
        self.signature = integer(data, 120, 8)
        self.blocks = max(1, (self.n + 7) // 8)
        require(length == len(data), "wrong length")
        if "plain-length" in self.sections:
            self.payload = integer(self.sections["plain-length"], 0, 8)

        heap = self.head(self.blocks) + TAIL
        sums = b""
        for start, end in ((HEADER, heap), (heap, heap + heap_len)):
            cuts = sorted({start, *range(start // PIECE * PIECE + PIECE, end, PIECE), end})
            sums += b"".join(struct.pack("<I", zlib.crc32(data[a:b])) for a, b in pairwise(cuts))
        require(sums == data[heap + heap_len :], "damaged piece")
        require(zlib.crc32(sums) == integer(data, 120, 4), "damaged checksums")

    def head(self, block: int) -> int:
        return int(HEADER + block * self.stride // 256 * self.pitch)

    def distance(self, head: int, number: int) -> int:
        start = 17 if self.layout == FIXED else 25
        width = 2 if self.layout in (VARIABLE_KEYS, VARIABLE_BOTH) else 1
        return integer(self.data, head + start + number * width, width, signed=True)

    def split(self, at: int, key_len: int, value_len: int, gap: int = 0) -> Record:
        value = at + key_len + gap
        return (
            decode(self.sections.get("key-tokens"), self.data[at : at + key_len]),
            [self.value(value, value_len)],
        )

    def value(self, at: int, length: int) -> bytes:
        return decode(self.sections.get("value-tokens"), self.data[at : at + length])

    def heap_record(self, at: int) -> Record:
        word = integer(self.data, at, 4)
        at, key_len, value_len = at + 4, word & 0xFFF, word >> 12
        if word == 0xFFFFFFFF:
            at, key_len, value_len = at + 8, *struct.unpack_from("<2I", self.data, at)
        key, values = self.split(at, key_len, value_len)
        if "lists" in self.sections:
            values += self.further(at + key_len + value_len, value_len)
        return key, values

    def further(self, at: int, first_len: int) -> Iterator[bytes]:
        count, at = varint(self.data, at)
        if count:
            m, at = varint(self.data, at)
            start, (align, *_) = at + m, self.alignment() or (1,)
            for _ in range(count):
                length, at = varint(self.data, at) if m else (first_len, at)
                start += -start % align
                yield self.value(start, length)
                start += length

    def is_fixed(self) -> bool:
        return self.layout in (FIXED, FIXED_FILTERED)

    def start(self, head: int, distance: int) -> int:
        if self.is_fixed():
            return int(head + distance * (self.key_len + self.value_len))
        return head + distance * (8 if self.layout == STUBS else 1)

    def record(self, head: int, distance: int) -> Record:
        at = self.start(head, distance)
        if self.is_fixed():
            return self.split(at, self.key_len, self.value_len)
        tag = self.data[at]
        if tag == STUB:
            return self.heap_record(integer(self.data, at + 2, 6))
        if self.layout == VARIABLE_KEYS:
            return self.split(at + 1, tag - 1, self.value_len)
        return self.split(at + 1, tag - 1, self.data[at + tag], gap=1)

    def get_all(self, key: bytes) -> list[bytes]:
        digest = digest32 if self.family else digest64
        data, d = self.data, digest(generate(self.seed, self.draw), key)
        block, lane = divmod(scale(d, self.n), 8)
        head = self.head(block)
        if self.layout != FIXED and mask(d, self.n) & ~integer(data, head + 17, 8):
            return []
        if data[head + 16]:
            first, f, end = data[head + 2 * lane : head + 2 * lane + 3]
            distance = self.distance(head, first + slot(self.seed, f, d, end - first))
            at = self.start(head, distance)
            is_stub = not self.is_fixed() and data[at] == STUB
            if is_stub and data[at + 1] != (d * GOLDEN & M64) >> 56:
                return []
            found, values = self.record(head, distance)
        else:
            table = integer(data, head + 32, 8)
            if not table:
                return []
            first, end = struct.unpack_from("<2Q", data, table + 8 * lane)
            number = first + wide_slot(self.seed, data[table + 72 + lane], key, end - first)
            at = integer(data, table + 80 + 8 * number, 8) if end > first else 0
            if not at:
                return []
            found, values = self.heap_record(at)
        return values if found == key else []

    def alignment(self) -> tuple[int, int, int, int] | None:
        """The alignment, then the values' shortest length, their longest, and their divisor."""
        section = self.sections.get("alignment")
        return struct.unpack_from("<4I", section) if section else None

    def metadata(self) -> dict[str, str]:
        rest, texts = self.sections.get("metadata", b"")[:-4], []
        while rest:
            end = 4 + integer(rest, 0, 4)
            texts.append(rest[4:end].decode())
            rest = rest[end:]
        return dict(zip(texts[::2], texts[1::2], strict=True))

    def records(self, block: int) -> Iterator[Record]:
        head = self.head(block)
        if count := self.data[head + 16]:
            lowest, *later = (self.distance(head, number) for number in range(count))
            yield self.record(head, lowest)
            yield from (self.record(head, other) for other in later if other != lowest)
        elif table := integer(self.data, head + 32, 8):
            count = integer(self.data, table + 64, 8)
            slots = struct.unpack_from(f"<{count}Q", self.data, table + 80)
            yield from (self.heap_record(at) for at in slots if at)

    def __iter__(self) -> Iterator[Record]:
        for block in range(self.blocks):
            yield from self.records(block)


def read_shards(directory: Path) -> list[File]:
    manifest = (directory / "manifest").read_bytes()
    require(manifest[:8] == b"\x89FKM\r\n\x1a\n", "not a manifest")
    require(integer(manifest, 8, 4) == 1, "unknown version")
    count, dataset = integer(manifest, 12, 4), integer(manifest, 16, 8)
    require(count >= 1 and len(manifest) == 28 + 8 * count, "wrong length")
    require(manifest[-4:] == struct.pack("<I", zlib.crc32(manifest[:-4])), "damaged manifest")
    files = []
    for number, signature in enumerate(struct.unpack_from(f"<{count}Q", manifest, 24)):
        file = File((directory / f"shard-{number:05}-{signature:016x}.fks").read_bytes())
        require(file.signature == signature, "foreign shard")
        require(file.shard == (dataset, number, count), "foreign shard")
        files.append(file)
    return files


class Index:
    """An index file or a directory of shards."""

    def __init__(self, path: Path) -> None:
        self.files = read_shards(path) if path.is_dir() else [File(path.read_bytes())]

    def get_all(self, key: bytes) -> list[bytes]:
        return self.files[shard_of(key, len(self.files))].get_all(key)

    def key_of(self, wanted: int) -> bytes | None:
        """The key whose id is `wanted`, in an id map."""
        next_id, w = struct.unpack_from("<2Q", self.files[0].sections["ids"])
        if wanted >= next_id:
            return None
        holder, number = divmod(wanted, -(-next_id // len(self.files)))
        entry = integer(self.files[holder].sections["ids"], 16 + number * w, w)
        if not entry:
            return None
        bucket, shard = divmod(entry - 1, len(self.files))
        records = self.files[shard].records(bucket // 8)
        return next(key for key, (value,) in records if integer(value, 0, 8) == wanted)

    def __iter__(self) -> Iterator[Record]:
        for file in self.files:
            yield from file
