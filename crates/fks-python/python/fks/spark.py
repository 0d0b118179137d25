"""Builds a directory of shards from a Spark DataFrame. Needs `pip install 'fks[spark]'`.

The JVM routes rows to shards, each task builds one shard from Arrow batches, and the driver, which
sees no row, publishes the files of the attempts that Spark accepted.
"""

import dataclasses
import functools
import secrets
from collections.abc import Mapping
from datetime import timedelta
from typing import Any, get_args

from fks import _native, _spark_output
from fks._build import Report
from fks._options import (
    KeyType,
    OnDuplicate,
    Options,
    StrPath,
    ValueType,
    check_range,
    size_in_bytes,
)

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
    filesystem: Any = None,
    retention: timedelta = timedelta(days=1),
    key_type: KeyType | None = None,
    value_type: ValueType | None = None,
    on_duplicate: OnDuplicate = "error",
    order_by: str | Column | None = None,
    compress: bool = False,
    align: int | None = None,
    min_keys: int = 0,
    metadata: Mapping[str, str] | None = None,
    format_version: int | None = None,
    seed: int | None = None,
    memory: int | str = "512M",
    tmp_dir: StrPath | None = None,
) -> Report:
    """Writes `df` to the directory `path` as `shards` index files, replacing what is there.

    Args:
        key: A string, binary or integer column, without nulls.
        value: Such a column too, or one of floats or of arrays of numbers. None makes a set.
        shards: The number of files, and of tasks.
        path: A URL of object storage or HDFS, such as "s3://bucket/labels". Or a directory that
            the driver and all executors see at this same path, on a file system with atomic rename.
        filesystem: A `pyarrow.fs.FileSystem`, for settings that a URL cannot hold. `path` is then
            a path within it.
        retention: With a URL or `filesystem`, shards of older versions are removed only once they
            are this old. It must exceed the time that any build to the same path takes.
        key_type: "hex" stores the bytes that a string key spells, and "i64" allows negative keys.
        value_type: "i64" allows negative values. By default both types follow the columns.
        on_duplicate: Which of a key's different values stands. Rows are taken in ascending order of
            `order_by` and then of value, so the result never depends on partitions or timing.
            "all" keeps every value, in that order, and "error" raises DuplicateKeyError.
        compress: Compresses each value, and each key where that pays. Reading needs no option.
        align: Starts each value at a multiple of this many bytes.
        min_keys: With fewer distinct keys the build fails, and the old index stays.
        metadata: Named strings to store with the index, such as the day of its data.
        format_version: 1 writes files that the first release can read. The default is the newest.
        seed: With it, the same rows give the same bytes. The default is random.
        memory: What each task may use outside the JVM, past which it spills to `tmp_dir`.
        tmp_dir: A directory on each executor. The default is Spark's own local one.

    After any exception, `path` holds a whole data set or what it held before.
    """
    check_range("shards", shards, 1, _native.MAX_SHARDS)
    check_range("min_keys", min_keys, 0, 2**64 - 1)
    if on_duplicate not in get_args(OnDuplicate):
        raise ValueError(f"on_duplicate must be in {get_args(OnDuplicate)}, not {on_duplicate!r}")
    if order_by is not None and on_duplicate == "error":
        raise ValueError("order_by only serves on_duplicate='first', 'last' or 'all'; pass one")
    if not isinstance(retention, timedelta) or retention < timedelta(0):
        raise ValueError(f"retention must be a timedelta that is not negative, not {retention!r}")
    plan = _spark_plan.plan(
        df, key, value, key_type, shards, on_duplicate != "error", order_by, value_type
    )
    seed = secrets.randbits(64) if seed is None else seed
    options = Options(
        key_type=plan.key_type,
        value_type=plan.value_type,
        on_duplicate=on_duplicate,
        compress=compress,
        align=align,
        metadata=dict(metadata or {}),
        format_version=format_version,
        seed=seed,
        memory=size_in_bytes(memory),
        tmp_dir=tmp_dir,
    )
    _spark_task.check_options(options)
    with _spark_output.prepare(path, filesystem, retention) as output:
        job = _spark_task.Job(output, options, dataset=seed, shards=shards, unhex=plan.unhex)
        task = functools.partial(_spark_task.run, job)
        try:
            receipts = plan.rows.mapInArrow(task, _spark_task.RECEIPT).collect()
        except Exception as failure:
            if bad_input := _spark_task.bad_input_in(failure):
                raise bad_input from None
            raise
        built = [_spark_task.Receipt(*receipt) for receipt in receipts]
        if (keys := sum(receipt.keys for receipt in built)) < min_keys:
            raise ValueError(
                f"the index would have {keys} keys, fewer than the minimum of {min_keys}, so "
                "nothing was published; check the input, or lower min_keys"
            )
        # Spark may run no task at all for a shard without rows.
        empty = set(range(shards)) - {receipt.shard for receipt in built}
        built += map(job.build_empty_shard, empty)
        output.publish(seed, {receipt.file: receipt.file_bytes for receipt in sorted(built)})
    counts = [field.name for field in dataclasses.fields(Report) if field.name != "seed"]
    return Report(**{name: sum(getattr(one, name) for one in built) for name in counts}, seed=seed)
