"""The query that brings each shard's rows to one task. All of it runs in the JVM."""

import itertools
from typing import NamedTuple, cast

from pyspark.sql import Column, DataFrame, functions, types

from fks._options import KeyType, ValueType

_BYTES = (types.StringType, types.VarcharType, types.CharType, types.BinaryType)
_FLOATS = (types.FloatType, types.DoubleType)
# About the most that one Arrow batch may hold, beside its largest row.
_BATCH_BYTES = 64 << 20


class Plan(NamedTuple):
    rows: DataFrame
    """The columns `shard`, `key` and, unless it is a set, `value`.

    A row whose shard is null is padding, to be dropped.
    """
    key_type: KeyType
    value_type: ValueType
    unhex: bool
    """Whether keys were decoded from hexadecimal, which makes null of those that are not."""


def plan(
    df: DataFrame,
    key: str | Column,
    value: str | Column | None,
    key_type: KeyType | None,
    shards: int,
    ordered: bool,
    order_by: str | Column | None,
    value_type: ValueType | None = None,
) -> Plan:
    given = {"key": key, "value": value, "order": order_by}
    rows = df.select(*(_column(it).alias(name) for name, it in given.items() if it is not None))

    integer_keys = _has_integer_keys(rows)
    allowed: list[KeyType] = ["u64", "i64"] if integer_keys else ["bytes", "hex"]
    if key_type not in (None, *allowed):
        raise ValueError(f"key_type must be {' or '.join(map(repr, allowed))} for this key column")
    unhex = key_type == "hex" and not isinstance(rows.schema["key"].dataType, types.BinaryType)
    keys = functions.col("key")
    if unhex:
        # Spark's own `unhex` would pad an odd number of digits.
        is_hex = keys.rlike(r"\A[0-9A-Fa-f]*\z") & (functions.length(keys) % 2 == 0)
        keys = functions.when(is_hex, functions.unhex(keys))
    # Spark hashes a narrower integer as 4 bytes, and a string according to its collation.
    rows = rows.withColumn("key", keys.cast("long" if integer_keys else "binary"))

    rows, possible = (rows, ["none"]) if value is None else _with_stored_values(rows)
    if value_type == "id":
        raise ValueError("ids are counted over all shards, which only fks.build can do")
    if value_type not in (None, *possible):
        raise ValueError(f"value_type must be {' or '.join(map(repr, possible))} for these values")
    value_type = value_type or cast(ValueType, possible[0])

    rows = rows.withColumn("shard", shard_of(functions.col("key"), shards))
    labels = functions.expr(f"array({', '.join(map(str, partition_labels(shards)))})")
    rows = rows.repartition(shards, labels[functions.col("shard")])
    if ordered and value is not None:
        rows = rows.sortWithinPartitions(["value"] if order_by is None else ["order", "value"])
    return Plan(_padded(rows.drop("order")), key_type or allowed[0], value_type, unhex)


def _with_stored_values(rows: DataFrame) -> tuple[DataFrame, list[str]]:
    """Casts the values as the builder takes them, and gives their possible types, default first."""
    found, values = rows.schema["value"].dataType, functions.col("value")
    if isinstance(found, types.IntegralType):
        return rows.withColumn("value", values.cast("long")), ["u64", "i64"]
    if isinstance(found, _FLOATS):
        return rows.withColumn("value", values.cast("double")), ["f64"]
    if isinstance(found, _BYTES):
        return rows.withColumn("value", values.cast("binary")), ["bytes"]
    if isinstance(getattr(found, "elementType", None), (types.IntegralType, *_FLOATS)):
        return rows, ["bytes"]
    raise TypeError(
        "the value column must be string, binary, integer, float or an array of numbers, "
        f"not {found.simpleString()}; cast it, or wrap it in to_json()"
    )


def _padded(rows: DataFrame) -> DataFrame:
    """Follows each large row with null rows in proportion to its size.

    Spark 3.5 ends an Arrow batch only at a number of rows, so large values would exhaust the
    executor's memory. With the padding, that number of rows also limits the bytes. Lowering the
    number instead would change the caller's session, and take an extra pass to find the sizes.
    """
    batch_rows = int(rows.sparkSession.conf.get("spark.sql.execution.arrow.maxRecordsPerBatch"))
    size_of = {"binary": "bigint(length({}))", "array": "8L * greatest(size({}), 0)"}
    kinds = {column.name: column.dataType.typeName() for column in rows.schema}
    sizes = [size_of[kind].format(name) for name, kind in kinds.items() if kind in size_of]
    if not sizes or batch_rows <= 0:
        return rows
    padding = f"coalesce({' + '.join(sizes)}, 0) div {max(1, _BATCH_BYTES // batch_rows)}"
    row = f"struct({', '.join(rows.columns)})"
    nulls = f"array_repeat(cast(null AS {rows.schema.simpleString()}), int({padding}))"
    return rows.selectExpr(f"inline(concat(array({row}), {nulls}))")


def shard_of(key: Column, shards: int) -> Column:
    """`fks.shard_of` for a binary or long column. Spark's `xxhash64` has our seed, 42."""
    high = functions.shiftrightunsigned(functions.xxhash64(key), 32)
    return functions.shiftright(high * int(shards), 32).cast("int")


def partition_labels(count: int) -> list[int]:
    """For each of `count` partitions, an int that `repartition` sends to it.

    Spark hashes what it is asked to partition by. Given shard numbers themselves, it would leave a
    third of the tasks idle and give others several shards.
    """
    labels: dict[int, int] = {}
    candidates = itertools.count()
    while len(labels) < count:
        label = next(candidates)
        labels.setdefault(_spark_hash(label) % count, label)
    return [labels[partition] for partition in range(count)]


def _spark_hash(number: int) -> int:
    """Spark's `hash` of an int: MurmurHash3, 32 bits, with seed 42, read as signed."""

    def times(x: int, y: int) -> int:
        return x * y & 0xFFFFFFFF

    def rotate(x: int, bits: int) -> int:
        return (x << bits | x >> (32 - bits)) & 0xFFFFFFFF

    h = 42 ^ times(rotate(times(number, 0xCC9E2D51), 15), 0x1B873593)
    h = (rotate(h, 13) * 5 + 0xE6546B64 & 0xFFFFFFFF) ^ 4
    h = times(h ^ h >> 16, 0x85EBCA6B)
    h = times(h ^ h >> 13, 0xC2B2AE35)
    h ^= h >> 16
    return h - (h >> 31 << 32)


def _column(column: str | Column) -> Column:
    return functions.col(column) if isinstance(column, str) else column


def _has_integer_keys(rows: DataFrame) -> bool:
    found = rows.schema["key"].dataType
    if not isinstance(found, (types.IntegralType, *_BYTES)):
        raise TypeError(
            f"the key column must be string, binary or integer, not {found.simpleString()}; "
            "cast it, or wrap it in to_json()"
        )
    return isinstance(found, types.IntegralType)
