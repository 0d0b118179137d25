"""`fks.build`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from fks import _native
from fks._options import KeyType, OnDuplicate, Options, StrPath, ValueType, size_in_bytes


@dataclass(frozen=True)
class Report:
    """What a build did."""

    keys: int
    """Distinct keys in the index."""
    duplicates: int
    """Items dropped because another had the same key."""
    file_bytes: int
    """The length of the index, or of all its shards."""
    payload_bytes: int
    """The length of all keys and values."""
    spilled_bytes: int
    """What went to temporary files; 0 if all fitted in memory."""
    seed: int
    """The seed, given or drawn. With it the same items give the same bytes again."""


def build(
    path: StrPath,
    items: Mapping[Any, Any] | Iterable[Any],
    *,
    key_type: KeyType | None = None,
    value_type: ValueType | None = None,
    on_duplicate: OnDuplicate = "error",
    shards: int | None = None,
    seed: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
) -> Report:
    """Writes an index to `path`, replacing what is there in one durable step.

    `items` is a mapping, or an iterable of (key, value) pairs or of keys alone, and is read once.
    Keys and values are str (stored as UTF-8), bytes, or int from 0 to 2**64 - 1. Keys alone are
    stored with their row numbers, or with nothing if `items` is a set.

    Args:
        key_type: "bytes", "u64", or "hex" to store the bytes that str keys spell. The default
            follows the first item.
        value_type: "bytes", "u64", "row", or "none" for a set. The default follows the first item.
        on_duplicate: Which of a key's different values stands: "first", "last", or "error" to
            raise DuplicateKeyError.
        shards: Makes `path` a directory of this many files.
        seed: Makes the build reproducible. The default is random.
        memory: Bytes, or a size like "256M", past which records go to a temporary file. The
            default is half of the machine's or the container's memory.
        threads: The most that sort and write. The default is one for each core.
        tmp_dir: Where the temporary file goes. The default is beside the index.

    After any exception, KeyboardInterrupt included, `path` holds a whole index or what it held
    before, and no temporary file is left.
    """
    if isinstance(items, str | bytes | bytearray | os.PathLike):
        raise TypeError(
            f"items must be a mapping, pairs or keys, not one {type(items).__name__}; "
            "the path of the index comes first, and key files are for `fks build`"
        )
    if isinstance(items, _native.Index):
        key_type, value_type = key_type or items.key_type, value_type or items.value_type
    if isinstance(items, Mapping):
        items = items.keys() if value_type == "none" else items.items()
    elif isinstance(items, set | frozenset):
        # A set has no order to number rows by.
        if not any(isinstance(item, tuple) for item in islice(items, 1)):
            value_type = value_type or "none"
    elif hasattr(items, "columns"):
        raise TypeError(
            "a table's items are its columns; pass zip(table[key], table[value]), "
            "or use fks.spark.build for a Spark DataFrame"
        )

    # The items may be a generator that changes the working directory.
    path = os.path.join(os.getcwd(), path) if not os.path.isabs(path) else path
    if tmp_dir is None:
        # The system's own place is often in memory, which a spill is meant to spare.
        target = Path(os.path.realpath(path))
        tmp_dir = target if target.is_dir() else target.parent
    options = Options(
        key_type=key_type,
        value_type=value_type,
        on_duplicate=on_duplicate,
        seed=seed,
        memory=size_in_bytes(memory),
        threads=threads,
        tmp_dir=tmp_dir,
    )
    return Report(*_native.build_from_items(path, items, options, shards))
