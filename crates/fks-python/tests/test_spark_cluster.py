"""Spark with a master, workers and executors in processes of their own, all on loopback."""

import os
import signal

import pytest
from pyspark import TaskContext

import fks
import fks.spark
from fks import _spark_task

ROWS = 5000


@pytest.fixture(scope="module")
def df(start_spark):
    # Two executors, with one core and 512 MB each.
    with start_spark("local-cluster[2,1,512]") as spark:
        yield spark.range(ROWS, numPartitions=2).selectExpr("concat('key ', id) k", "id")


def test_executors_publish_to_s3_though_a_worker_dies(df, s3_url, path, tmp_path, monkeypatch):
    marker = tmp_path / "died once"

    def dies_once(job, batches):
        run, context = _spark_task.run, TaskContext.get()
        if (context.partitionId(), context.attemptNumber()) == (1, 0):
            # It has uploaded a sound shard with rows missing.
            list(run(job, [next(iter(batches))]))
            marker.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        yield from run(job, batches)

    monkeypatch.setattr(_spark_task, "run", dies_once)
    report = fks.spark.build(df, key="k", value="id", shards=3, path=s3_url.replace("s3:", "s3a:"))
    assert marker.exists()
    assert fks.fetch(s3_url, path)
    assert fks.Index(path, text=True) == {f"key {n}": n for n in range(ROWS)}
    assert report.file_bytes == sum(file.stat().st_size for file in path.glob("shard-*"))


def test_a_failed_build_leaves_the_version_in_s3(df, s3_url, path):
    fks.spark.build(df.limit(1), key="k", shards=2, path=s3_url)
    with pytest.raises(fks.DuplicateKeyError) as caught:
        fks.spark.build(df, key=df.id % 1, value="k", shards=2, path=s3_url)
    assert caught.value.key == 0
    fks.fetch(s3_url, path)
    assert len(fks.Index(path)) == 1


def test_executors_publish_to_a_mounted_directory(df, path):
    fks.spark.build(df, key="id", value="k", shards=2, path=path.as_uri())
    assert fks.Index(path, text=True, verify=True) == {n: f"key {n}" for n in range(ROWS)}
    assert len(os.listdir(path)) == 3
