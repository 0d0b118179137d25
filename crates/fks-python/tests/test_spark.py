"""Real Spark, in local mode on loopback."""

import random

import pytest
from pyspark import TaskContext
from pyspark.sql import functions

import fks
import fks.spark
from fks import _spark_plan, _spark_task

ROWS = 20_000
PAIRS = {f"clé {n}": "v" * (n % 40) for n in range(ROWS)}


@pytest.fixture(scope="module")
def spark(start_spark):
    # Two cores, and two attempts at each task.
    with start_spark("local[2,2]") as session:
        yield session


@pytest.fixture
def df(spark):
    return spark.range(ROWS).selectExpr("id", "concat('clé ', id) k", "repeat('v', id % 40) v")


def table(spark, rows):
    return spark.sql(f"SELECT * FROM VALUES {rows} AS rows(k, v)")


def files(path):
    return {file.name: file.read_bytes() for file in path.iterdir()}


def test_spark_routes_as_the_library_does(spark):
    rng = random.Random(1)
    numbers = [0, 1, 2**63 - 1, *(rng.getrandbits(rng.randrange(64)) for _ in range(97))]
    rows = [("é" * (n % 3) + "x" * n, rng.randbytes(n), numbers[n]) for n in range(100)]
    frame = spark.createDataFrame(rows, "text string, raw binary, number long")
    counts = [1, 7, 1000, 16384]
    routed = frame.select(*(_spark_plan.shard_of(frame[i], n) for i in range(3) for n in counts))
    expected = [tuple(fks.shard_of(key, n) for key in row for n in counts) for row in rows]
    assert list(map(tuple, routed.collect())) == expected


def test_each_shard_has_a_task_of_its_own(df):
    rows = _spark_plan.plan(df, "k", "v", None, 13, False, None).rows
    pairs = rows.select("shard", functions.spark_partition_id()).distinct().collect()
    assert sorted(map(tuple, pairs)) == [(n, n) for n in range(13)]


def test_a_retried_build_equals_that_of_one_machine(df, path, tmp_path, cli, monkeypatch):
    marker = tmp_path / "failed once"

    def fails_once(job, batches):
        # This runs in an executor's process, where the module is not patched.
        run, context = _spark_task.run, TaskContext.get()
        if (context.partitionId(), context.attemptNumber()) == (1, 0):
            # The worst that a lost attempt can leave: a sound shard with rows missing.
            list(run(job, [next(iter(batches))]))
            marker.touch()
            raise RuntimeError("the executor is lost")
        yield from run(job, batches)

    monkeypatch.setattr(_spark_task, "run", fails_once)
    report = fks.spark.build(df, key="k", value="v", shards=4, path=path, memory="16K")
    assert marker.exists()

    alone = fks.build(tmp_path / "alone.fks", PAIRS)
    cli("verify", path)
    assert cli.pairs(path) == cli.pairs(tmp_path / "alone.fks") == sorted(PAIRS.items())
    assert cli("get", path, "clé 3") == "vvv\n"
    assert (report.keys, report.payload_bytes) == (ROWS, alone.payload_bytes)
    assert report.spilled_bytes > 0
    assert len(files(path)) == 5


def test_large_values_come_in_batches_of_bounded_size(spark, path, monkeypatch):
    def run_checked(job, batches):
        def checked(batch):
            assert batch.nbytes < 2 << 20
            return batch

        yield from _spark_task.run(job, map(checked, batches))

    monkeypatch.setattr(_spark_plan, "_BATCH_BYTES", 1 << 20)
    monkeypatch.setattr(_spark_task, "run", run_checked)
    rows = spark.range(200).selectExpr("id % 100 k", "repeat(string(id % 7), 230000) v", "id")
    options = {"on_duplicate": "last", "order_by": "id"}
    fks.spark.build(rows, key="k", value="v", shards=1, path=path, **options)
    assert fks.Index(path, text=True) == {n: str((n + 100) % 7) * 230_000 for n in range(100)}


def test_a_seed_gives_the_same_bytes_however_the_rows_are_partitioned(df, path):
    options = {"key": df.id.cast("int"), "value": df.id * 3, "shards": 2, "path": path, "seed": 1}
    fks.spark.build(df, **options)
    first = files(path)
    fks.spark.build(df.repartition(3, "k"), **options)
    assert files(path) == first
    assert dict(fks.Index(path, verify=True)) == {n: 3 * n for n in range(ROWS)}


def test_the_options_for_what_is_stored(df, path):
    options = {"key": "k", "value": "v", "shards": 2, "path": path}
    report = fks.spark.build(df, **options, compress=True, metadata={"day": "mon"}, min_keys=ROWS)
    with pytest.raises(ValueError, match="would have 1 keys, fewer than the minimum of 2"):
        fks.spark.build(df.limit(1), **options, min_keys=2)
    index = fks.Index(path, text=True, verify=True)
    assert (index, index.metadata) == (PAIRS, {"day": "mon"})
    assert report.file_bytes < report.payload_bytes
    fks.spark.build(df.limit(1), **options, format_version=1)
    assert fks.Index(path).stats()["format_version"] == 1


def test_signed_keys_with_all_their_floats_in_order(spark, path):
    rows = spark.range(6).selectExpr("int(id % 2 - 1) k", "float(id / 2) v", "-id time")
    options = {"key_type": "i64", "on_duplicate": "all", "order_by": "time"}
    fks.spark.build(rows, key="k", value="v", shards=3, path=path, **options)
    index = fks.Index(path, verify=True)
    assert (index.get_all(-1), index.get_all(0)) == ([2.0, 1.0, 0.0], [2.5, 1.5, 0.5])
    fks.spark.build(rows, key=rows.time * -1, value="time", value_type="i64", shards=1, path=path)
    assert fks.Index(path) == {n: -n for n in range(6)}


def test_arrays_come_back_as_a_matrix(spark, path):
    rows = spark.range(50).selectExpr("id", "array(float(id), float(-id)) v")
    fks.spark.build(rows, key="id", value="v", align=4, shards=2, path=path)
    assert fks.Index(path).get_array([7, 9], dtype="float32").tolist() == [[7, -7], [9, -9]]


def test_empty_shards_are_written_and_old_ones_removed(spark, path):
    fks.build(path, PAIRS, shards=3)
    rows = table(spark, "('00FF', 0), ('00ff', 0)")
    report = fks.spark.build(rows, key="k", key_type="hex", shards=5, path=path)
    assert (report.keys, report.duplicates, len(files(path))) == (1, 1, 6)
    assert dict(fks.Index(path, verify=True)) == {b"\x00\xff": True}

    fks.spark.build(rows.limit(0), key="v", value="k", shards=2, path=path)
    index = fks.Index(path, verify=True)
    assert (len(index), index.key_type, index.value_type, len(files(path))) == (
        0,
        "u64",
        "bytes",
        3,
    )


@pytest.mark.parametrize(
    ("rule", "order_by", "winner"),
    [("first", None, b"a"), ("last", None, b"c"), ("last", "time", b"b")],
)
def test_duplicates_are_ordered_by_column_and_then_by_value(spark, path, rule, order_by, winner):
    rows = "(X'ff', 'b', 2), (X'ff', 'c', 1), (X'ff', 'a', 2)"
    rows = spark.sql(f"SELECT * FROM VALUES {rows} AS rows(k, v, time)")
    options = {"on_duplicate": rule, "order_by": order_by}
    fks.spark.build(rows, key="k", value="v", shards=1, path=path, **options)
    assert dict(fks.Index(path)) == {b"\xff": winner}


@pytest.mark.parametrize(
    ("rows", "key_type", "error", "message"),
    [
        ("('a', 1), (NULL, 2)", None, ValueError, "^the key column has nulls"),
        ("('a', 1), ('b', NULL)", None, ValueError, "^the value column has nulls"),
        ("(1, 1), (-2, 1)", None, ValueError, "^the key column has the negative number -2"),
        ("('abc', 1)", "hex", ValueError, "^the key column has .* hexadecimal"),
        ("(X'ff', 1), (X'ff', 2)", None, fks.DuplicateKeyError, r"^key b'\\xff' has different"),
        ("(1.5, 1)", None, TypeError, "^the key column must be .*, not decimal"),
        ("(1, 1)", "hex", ValueError, "^key_type must be 'u64'"),
    ],
)
def test_bad_rows_are_named_and_leave_the_old_shards(spark, path, rows, key_type, error, message):
    fks.build(path, ["old"], shards=2)
    before = files(path)
    with pytest.raises(error, match=message):
        fks.spark.build(
            table(spark, rows), key="k", value="v", key_type=key_type, shards=2, path=path
        )
    assert files(path) == before


def test_a_failure_in_the_query_comes_through_and_leaves_nothing(df, path):
    broken = df.withColumn("v", functions.raise_error("no such luck").cast("string"))
    with pytest.raises(Exception, match="no such luck"):
        fks.spark.build(broken, key="k", value="v", shards=2, path=path)
    assert not path.exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"retention": 3600}, "retention must be"),
        ({"path": "dbfs:/index"}, "is a URL"),
        ({"value_type": "id"}, "only fks.build"),
        ({"value": "v", "value_type": "i64"}, "value_type must be 'bytes'"),
        ({"value": "v", "align": 4, "compress": True}, "cannot be aligned"),
        ({"shards": 0}, "shards must be"),
        ({"on_duplicate": "any"}, "on_duplicate must be"),
        ({"order_by": "id"}, "order_by only serves"),
    ],
)
def test_bad_options_are_refused_before_any_job(df, path, options, message):
    with pytest.raises(ValueError, match=message):
        fks.spark.build(df, **{"key": "k", "shards": 2, "path": path, **options})
    assert not path.exists()
