"""What runs on an executor: one partition's Arrow batches become one shard file."""

import contextlib
import dataclasses
import itertools
import json
import os
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import pyarrow
import pyarrow.compute
from pyspark import TaskContext

from fks import _native
from fks._options import Options

_FAULT = "fault.json"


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
    staging: Path
    options: Options
    dataset: int
    shards: int
    unhex: bool

    def build_shard(self, number: int, batches: Iterable[pyarrow.RecordBatch]) -> Receipt:
        """Writes a file that no other attempt has, so attempts cannot spoil each other."""
        name = f"{number}-{secrets.token_hex(8)}.fks"
        columns = (
            (batch.num_rows, self._buffers(batch, "key"), self._values(batch)) for batch in batches
        )
        shard = (self.dataset, number, self.shards)
        counts = _native.build_shard(self.staging / name, columns, self.options, shard)
        return Receipt(number, name, *counts[:5])

    def _values(self, batch: pyarrow.RecordBatch) -> tuple[bytes | None, bytes] | None:
        return None if self.options.value_type == "none" else self._buffers(batch, "value")

    def _buffers(self, batch: pyarrow.RecordBatch, name: str) -> tuple[bytes | None, bytes]:
        """The offsets and the data of a column, as the builder takes them."""
        column = batch.column(name)
        if column.null_count:
            or_not_hex = " or strings that are not whole bytes in hexadecimal"
            raise ValueError(
                f"the {name} column has nulls{or_not_hex if self.unhex and name == 'key' else ''}, "
                "which an index cannot hold; filter those rows out or fill them in"
            )
        if pyarrow.types.is_integer(column.type):
            if (least := pyarrow.compute.min(column).as_py()) < 0:
                raise ValueError(
                    f"the {name} column has the negative number {least}, and an index holds "
                    "unsigned ones; cast the column to string"
                )
            return None, _words(column.buffers()[1], column.offset, len(column))
        column = column.cast(pyarrow.large_binary())
        _, offsets, data = column.buffers()
        return _words(offsets, column.offset, len(column) + 1), bytes(data or b"")

    def record_fault(self, fault: ValueError) -> None:
        """Leaves `fault` for the driver, to which Spark would only give a JVM's stack trace."""
        key = getattr(fault, "key", None)
        spelled = {"hex": key.hex()} if isinstance(key, bytes) else {"key": key}
        with contextlib.suppress(OSError):
            draft = self.staging / f"fault-{secrets.token_hex(8)}"
            draft.write_text(json.dumps({"message": str(fault), **spelled}))
            draft.replace(self.staging / _FAULT)

    def raise_recorded_fault(self) -> None:
        try:
            fault = json.loads((self.staging / _FAULT).read_text())
        except OSError:
            return
        key = bytes.fromhex(fault["hex"]) if "hex" in fault else fault["key"]
        if key is None:
            raise ValueError(fault["message"]) from None
        raise _duplicate(key) from None


def run(job: Job, batches: Iterable[pyarrow.RecordBatch]) -> Iterator[pyarrow.RecordBatch]:
    """The function for `mapInArrow`."""
    batches = (batch for batch in batches if batch.num_rows)
    first = next(batches, None)
    if first is None:
        return
    if not job.staging.is_dir():
        raise FileNotFoundError(
            f"this executor cannot see {str(job.staging)!r}; the path must be on a file system "
            "that the driver and all executors have mounted at the same place"
        )
    context = TaskContext.get()
    local_dir = os.environ.get("SPARK_LOCAL_DIRS", "").split(",")[0]
    options = dataclasses.replace(
        job.options,
        threads=max(1, int(context.cpus())) if context else 1,
        tmp_dir=job.options.tmp_dir or local_dir or None,
    )
    number = first.column("shard")[0].as_py()
    try:
        receipt = dataclasses.replace(job, options=options).build_shard(
            number, itertools.chain([first], batches)
        )
    except _native.DuplicateKeyError as error:
        fault = _duplicate(error.key)
        job.record_fault(fault)
        raise fault from None
    except ValueError as error:
        job.record_fault(error)
        raise
    yield pyarrow.RecordBatch.from_pylist([receipt._asdict()])


def _words(buffer: pyarrow.Buffer, first: int, count: int) -> bytes:
    return bytes(buffer[8 * first : 8 * (first + count)])


def _duplicate(key: str | bytes | int) -> _native.DuplicateKeyError:
    """The builder's own message counts items, which mean nothing after a shuffle."""
    shown = repr(key)
    error = _native.DuplicateKeyError(
        f"key {shown[:60]}{'…' * (len(shown) > 60)} has different values; "
        "remove all but one, or pass on_duplicate='first' or 'last'"
    )
    error.key = key
    return error
