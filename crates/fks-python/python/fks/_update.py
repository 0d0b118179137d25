"""`fks.update`."""

import contextlib
import dataclasses
import os
import tempfile
from collections.abc import Hashable, Mapping
from pathlib import Path
from typing import Any

from fks import _key_files, _native, _sources
from fks._build import Report
from fks._options import OnDuplicate, Options, StrPath, absolute, size_in_bytes, spill_dir
from fks._sources import Items, KeyFiles


@dataclasses.dataclass(frozen=True)
class UpdateReport(Report):
    """What an update did."""

    added: int
    """Keys that the old index lacked."""
    replaced: int
    """Old keys that now have another value."""
    deleted: int
    """Old keys that are gone."""


def update(
    path: StrPath,
    items: Any = None,
    *,
    delete: Any = None,
    output: StrPath | None = None,
    key: Hashable = None,
    value: Any = None,
    on_duplicate: OnDuplicate | None = None,
    shards: int | None = None,
    compress: bool | None = None,
    align: int | None = None,
    min_keys: int = 0,
    metadata: Mapping[str, str] | None = None,
    format_version: int | None = None,
    seed: int | None = None,
    memory: int | str | None = None,
    threads: int | None = None,
    tmp_dir: StrPath | None = None,
    **file_options: Any,
) -> UpdateReport:
    """Adds, replaces and deletes keys of the index at `path`, and publishes it in one step.

    The old index is verified as it is read. Its types always carry over, and so do its shards,
    compression, alignment, metadata and format unless an option says otherwise. With neither
    `items` nor `delete` it is rewritten in the newest format. Updates of one path take turns, so
    none is lost.

    Args:
        items: Records to add or to replace, in any form that `build` takes.
        delete: Keys to remove afterwards: a collection, a column, or a file with one on each line.
        output: Where to write the result. The default is `path`.

    The other options are those of `build`. `on_duplicate` is about repeats among `items`.
    """
    if items is None and delete is None and format_version is None:
        format_version = _native.NEWEST_FORMAT
    path = absolute(path)
    output = path if output is None else absolute(output)
    with _native.Index(path) as old:
        key_type, value_type, is_multimap = old.key_type, old.value_type, old.is_multimap
    _native.check_output(output, shards is not None or os.path.isdir(path))
    options = Options(
        key_type=key_type,
        value_type=value_type,
        on_duplicate=on_duplicate or ("all" if is_multimap else "error"),
        shards=shards,
        compress=compress,
        align=align,
        min_keys=min_keys,
        metadata=dict(metadata or {}),
        format_version=format_version,
        seed=seed,
        memory=size_in_bytes(memory),
        threads=threads,
        tmp_dir=tmp_dir or spill_dir(output),
    )
    source = _sources.choose(() if items is None else items, key, value, value_type, file_options)
    deletions = _sources.choose(() if delete is None else delete, None, None, "none", {})

    # The command's readers make key files into small indexes, which the update then reads.
    plain = dataclasses.replace(
        options, shards=None, compress=None, align=None, min_keys=0, format_version=None
    )
    with contextlib.ExitStack() as stack:

        def scratch(name: str) -> Path:
            folder = tempfile.TemporaryDirectory(".tmp", ".fks-update-", options.tmp_dir)
            return Path(stack.enter_context(folder), name)

        merge, duplicates = None, 0
        if isinstance(source, KeyFiles):
            merge = scratch("items.fks")
            duplicates = _key_files.build(merge, source, plain)["duplicates"]
            source = Items([])
        if isinstance(deletions, KeyFiles):
            keys = scratch("delete.fks")
            as_set = dataclasses.replace(plain, value_type="none", on_duplicate="error")
            _key_files.build(keys, KeyFiles(deletions.paths, {"format": "lines"}), as_set)
            deletions = Items(stack.enter_context(_native.Index(keys)))
        counts = _native.update(path, output, source, merge, deletions, options)
    counts["duplicates"] += duplicates
    return UpdateReport._of(counts)
