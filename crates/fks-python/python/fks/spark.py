"""Builds a directory of shards from a Spark DataFrame. Needs `pip install 'fks[spark]'`.

The JVM routes rows to shards, each task builds one shard from Arrow batches, and the driver, which
sees no row, publishes the files of the attempts that Spark accepted.
"""

import contextlib
import dataclasses
import functools
import os
import re
import secrets
import shutil
from collections.abc import Iterator
from pathlib import Path

from fks import _native
from fks._build import Report
from fks._options import KeyType, OnDuplicate, Options, StrPath, check_range, size_in_bytes

try:
    from pyspark.sql import Column, DataFrame

    from fks import _spark_plan, _spark_task
except ModuleNotFoundError as error:
    error.add_note("fks.spark needs the extra: pip install 'fks[spark]'")
    raise

__all__ = ["build"]


def build(
    df: DataFrame,
    *,
    key: str | Column,
    value: str | Column | None = None,
    shards: int,
    path: StrPath,
    key_type: KeyType | None = None,
    on_duplicate: OnDuplicate = "error",
    order_by: str | Column | None = None,
    seed: int | None = None,
    memory: int | str = "512M",
    tmp_dir: StrPath | None = None,
) -> Report:
    """Writes `df` to the directory `path` as `shards` index files, replacing what is there.

    Args:
        key: A string, binary or integer column, without nulls or negative numbers.
        value: Such a column too, or None for a set.
        shards: The number of files, and of tasks.
        path: A directory that the driver and all executors see at this same path, on a file system
            with atomic rename: NFS, Lustre or the like, or any disk in local mode.
        key_type: "hex" stores the bytes that a string key spells. The default follows the column.
        on_duplicate: Which of a key's different values stands. Rows are taken in ascending order of
            `order_by` and then of value, so the result never depends on partitions or timing.
            "error" raises DuplicateKeyError.
        seed: With it, the same rows give the same bytes. The default is random.
        memory: What each task may use outside the JVM, past which it spills to `tmp_dir`.
        tmp_dir: A directory on each executor. The default is Spark's own local one.

    After any exception, `path` holds a whole data set or what it held before.
    """
    check_range("shards", shards, 1, _native.MAX_SHARDS)
    if on_duplicate not in ("error", "first", "last"):
        raise ValueError(f"on_duplicate must be 'error', 'first' or 'last', not {on_duplicate!r}")
    if order_by is not None and on_duplicate == "error":
        raise ValueError("order_by only serves on_duplicate='first' or 'last'; pass one of them")
    directory = _directory(path)
    plan = _spark_plan.plan(df, key, value, key_type, shards, on_duplicate != "error", order_by)
    seed = secrets.randbits(64) if seed is None else seed
    options = Options(
        key_type=plan.key_type,
        value_type=plan.value_type,
        on_duplicate=on_duplicate,
        seed=seed,
        memory=size_in_bytes(memory),
        threads=None,
        tmp_dir=tmp_dir,
    )
    with _staging(directory) as staging:
        job = _spark_task.Job(staging, options, dataset=seed, shards=shards, unhex=plan.unhex)
        task = functools.partial(_spark_task.run, job)
        try:
            receipts = plan.rows.mapInArrow(task, _spark_task.RECEIPT).collect()
        except Exception:
            job.raise_recorded_fault()
            raise
        built = [_spark_task.Receipt(*receipt) for receipt in receipts]
        # Spark may run no task at all for a shard without rows.
        empty = set(range(shards)) - {receipt.shard for receipt in built}
        built += [job.build_shard(number, []) for number in empty]
        _native.publish_shards(directory, [staging / receipt.file for receipt in built])
    counts = [field.name for field in dataclasses.fields(Report) if field.name != "seed"]
    return Report(**{name: sum(getattr(one, name) for one in built) for name in counts}, seed=seed)


def _directory(path: StrPath) -> Path:
    if re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", os.fspath(path)):
        raise ValueError(
            f"{os.fspath(path)!r} is a URL; build in a directory that the driver and all executors "
            "have mounted, and copy it from there, the manifest last"
        )
    _native.check_shard_directory(path)
    return Path(path).absolute()


@contextlib.contextmanager
def _staging(directory: Path) -> Iterator[Path]:
    """A folder for one build's files, inside `directory` so that they can be renamed into place."""
    target = directory.resolve()
    is_new = not target.exists()
    target.mkdir(exist_ok=True)
    staging = directory / f"_staging-{secrets.token_hex(8)}"
    try:
        staging.mkdir()
        # Executors that run as another user are let in as they are by the directory.
        with contextlib.suppress(OSError):
            shutil.copymode(directory, staging)
        yield staging
    finally:
        # After the rename, a speculative task that still runs can add nothing to what is removed.
        with contextlib.suppress(OSError):
            staging = staging.rename(staging.with_suffix(".done"))
        shutil.rmtree(staging, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):
                target.rmdir()  # Only a failed build leaves it empty.
