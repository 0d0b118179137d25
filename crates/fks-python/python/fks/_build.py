"""`fks.build`."""

import warnings
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, fields
from typing import Any, Self

from fks import _key_files, _native, _sources
from fks._options import (
    KeyType,
    OnDuplicate,
    Options,
    StrPath,
    ValueType,
    absolute,
    size_in_bytes,
    spill_dir,
)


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

    @classmethod
    def _of(cls, counts: Mapping[str, int]) -> Self:
        return cls(**{field.name: counts[field.name] for field in fields(cls)})


def build(
    path: StrPath,
    items: Any,
    *,
    key: Hashable = None,
    value: Any = None,
    key_type: KeyType | None = None,
    value_type: ValueType | None = None,
    on_duplicate: OnDuplicate = "error",
    shards: int | None = None,
    compress: bool = False,
    align: int | None = None,
    min_keys: int = 0,
    metadata: Mapping[str, str] | None = None,
    format_version: int | None = None,
    seed: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
    **file_options: Any,
) -> Report:
    """Writes an index to `path`, replacing what is there in one durable step.

    `items` is read once. It is a mapping, or an iterable of (key, value) pairs or of keys alone.
    Or it is a table: a pandas or polars DataFrame, Arrow data, or a Parquet file or folder.
    Or it is the path of a key file, which is read as the command `fks build` reads it.

    Keys and values are str (stored as UTF-8), bytes or int, and values may be float. Keys alone are
    stored with their row numbers, or with nothing if `items` is a set.

    Args:
        key: The name of a table's column of keys.
        value: The name of its column of values. Without one, the keys are stored alone. Or, where
            `items` are keys, a NumPy array with a row for each, which is stored as its bytes.
        key_type: "bytes", "u64", "i64", or "hex" to store the bytes that str keys spell. The
            default follows the first item, and is "u64" for an int.
        value_type: "bytes", "u64", "i64", "f64", "row", "id" to number the distinct keys from 0, or
            "none" for a set. The default follows the first item, and is "u64" for an int.
        on_duplicate: Which of a key's different values stands: "first", "last", "all", or "error"
            to raise DuplicateKeyError.
        shards: Makes `path` a directory of this many files.
        compress: Compresses each value, and each key where that pays. Reading needs no option.
        align: Starts each value at a multiple of this many bytes, so that Rust can lend it as a
            struct or a slice. A power of two up to 64.
        min_keys: With fewer distinct keys the build fails, and the old index stays.
        metadata: Named strings to store with the index, such as the day of its data.
        format_version: 1 writes files that the first release can read. The default is the newest.
        seed: Makes the build reproducible. The default is random.
        memory: Bytes, or a size like "256M", past which records go to a temporary file. The
            default is half of the machine's or the container's memory.
        threads: The most that read, sort and write. The default is one for each core.
        tmp_dir: Where the temporary file goes. The default is beside the index.
        file_options: For a key file, the command's input options, such as `delimiter=";"`.

    After any exception, KeyboardInterrupt included, `path` holds a whole index or what it held
    before, and no temporary file is left.
    """
    next_id = None
    if isinstance(items, _native.Index):
        key_type, value_type = key_type or items.key_type, value_type or items.value_type
        next_id = items.next_id if value_type == "id" else None
        if items.is_multimap and on_duplicate == "error" and value_type != "none":
            on_duplicate = "all"
    source = _sources.choose(items, key, value, value_type, file_options)
    if isinstance(source, _sources.Items):
        value_type = value_type or source.value_type

    path = absolute(path)
    options = Options(
        key_type=key_type,
        value_type=value_type,
        on_duplicate=on_duplicate,
        shards=shards,
        compress=compress,
        align=align,
        next_id=next_id,
        min_keys=min_keys,
        metadata=dict(metadata or {}),
        format_version=format_version,
        seed=seed,
        memory=size_in_bytes(memory),
        threads=threads,
        tmp_dir=spill_dir(path) if tmp_dir is None else tmp_dir,
    )
    if isinstance(source, _sources.KeyFiles):
        return Report._of(_key_files.build(path, source, options))
    counts = _native.build(path, source, options)
    if counts["overwrote_newer"]:
        warnings.warn(
            f"another build or update published {path!r} while this one ran, and was replaced",
            stacklevel=2,
        )
    return Report._of(counts)
