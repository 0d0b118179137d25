"""What runs on an executor: one partition's Arrow batches become one shard file."""

import base64
import dataclasses
import itertools
import json
import os
import re
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow
import pyarrow.compute
from pyspark import TaskContext

from fks import _native
from fks._build import Report
from fks._options import Options
from fks._sources import Items, Names, Source, Table
from fks._spark_output import Output


class Receipt(NamedTuple):
    """All that the driver learns of a shard. Spark delivers one attempt's for each partition."""

    shard: int
    file: str
    keys: int
    duplicates: int
    file_bytes: int
    payload_bytes: int
    spilled_bytes: int


RECEIPT = ", ".join(f"{name} {'string' if name == 'file' else 'long'}" for name in Receipt._fields)


@dataclasses.dataclass(frozen=True)
class Job:
    output: Output
    options: Options
    dataset: int
    shards: int
    unhex: bool

    def build_shard(
        self, number: int, source: Source, threads: int, tmp_dir: str | None
    ) -> Receipt:
        shard = (self.dataset, number, self.shards)
        options = dataclasses.replace(self.options, shard=shard, threads=threads, tmp_dir=tmp_dir)

        def write(path: Path) -> Report:
            return Report._of(_native.build(path, source, options))

        name, report = self.output.store(write, tmp_dir)
        return Receipt(number, name, *(getattr(report, field) for field in Receipt._fields[2:]))

    def build_empty_shard(self, number: int) -> Receipt:
        return self.build_shard(number, Items([]), threads=1, tmp_dir=None)

    def checked(self, batch: pyarrow.RecordBatch) -> pyarrow.RecordBatch:
        """The builder's own messages count rows, which mean nothing after a shuffle."""
        for name in ("key", "value")[: batch.num_columns - 1]:
            column = batch.column(name)
            if column.null_count:
                is_hex = self.unhex and name == "key"
                or_bad = " or strings that are not whole bytes in hexadecimal" if is_hex else ""
                raise ValueError(
                    f"the {name} column has nulls{or_bad}, "
                    "which an index cannot hold; filter those rows out or fill them in"
                )
            is_unsigned = getattr(self.options, f"{name}_type") == "u64"
            if is_unsigned and (least := pyarrow.compute.min(column).as_py()) < 0:
                raise ValueError(
                    f"the {name} column has the negative number {least}, and an index holds "
                    f"unsigned ones by default; pass {name}_type='i64'"
                )
        return batch


def check_options(options: Options) -> None:
    """Builds an empty index, so that options which exclude each other fail before any job runs."""
    with tempfile.TemporaryDirectory() as folder:
        _native.build(Path(folder, "empty"), Items([]), dataclasses.replace(options, tmp_dir=None))


def run(job: Job, batches: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
    """The function for `mapInArrow`."""
    batches = (batch for batch in map(_without_padding, batches) if batch.num_rows)
    first = next(batches, None)
    if first is None:
        return
    context = TaskContext.get()
    threads = max(1, int(context.cpus())) if context else 1
    local_dir = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]
    tmp_dir = os.fspath(job.options.tmp_dir or local_dir) or None
    names = Names("key", None if job.options.value_type == "none" else "value")
    table = Table(map(job.checked, itertools.chain([first], batches)), names)
    try:
        receipt = job.build_shard(first.column("shard")[0].as_py(), table, threads, tmp_dir)
    except ValueError as error:
        raise _for_the_driver(error) from None
    yield pyarrow.RecordBatch.from_pylist([receipt._asdict()])


def _without_padding(batch: pyarrow.RecordBatch) -> pyarrow.RecordBatch:
    """Drops the rows that the plan put after large ones."""
    shard = batch.column("shard")
    return batch.filter(shard.is_valid()) if shard.null_count else batch


def _for_the_driver(error: ValueError) -> ValueError:
    """Spark hands the driver only the text of a task's exception, so the text carries its parts."""
    key = getattr(error, "key", None)
    message = str(error) if key is None else str(_duplicate(key))
    parts = {"message": message, **({"hex": key.hex()} if isinstance(key, bytes) else {"key": key})}
    return ValueError(f"{message} [fks:{base64.b64encode(json.dumps(parts).encode()).decode()}]")


def bad_input_in(failure: Exception) -> ValueError | None:
    """The exception of `_for_the_driver`, if that is why a job failed."""
    found = re.search(r"\[fks:(eyJ[A-Za-z0-9+/]+=*)\]", str(failure))
    if found is None:
        return None
    parts = json.loads(base64.b64decode(found[1]))
    key = bytes.fromhex(parts["hex"]) if "hex" in parts else parts["key"]
    return ValueError(parts["message"]) if key is None else _duplicate(key)


def _duplicate(key: str | bytes | int) -> _native.DuplicateKeyError:
    shown = repr(key)
    error = _native.DuplicateKeyError(
        f"key {shown[:60]}{'…' * (len(shown) > 60)} has different values; "
        "remove all but one, or pass on_duplicate='first', 'last' or 'all'"
    )
    error.key = key
    return error
