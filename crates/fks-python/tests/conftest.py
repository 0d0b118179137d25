import json
import os
import secrets
import subprocess
import sys

import pyarrow
import pytest

import fks

# No S3 client, here or in an executor, may look for credentials or a region on the network.
os.environ.update(
    AWS_EC2_METADATA_DISABLED="true",
    AWS_ACCESS_KEY_ID="test",
    AWS_SECRET_ACCESS_KEY="test",
    AWS_DEFAULT_REGION="us-east-1",
    AWS_CONFIG_FILE=os.devnull,
    AWS_SHARED_CREDENTIALS_FILE=os.devnull,
    NO_PROXY="127.0.0.1",
    no_proxy="127.0.0.1",
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "index.fks"


@pytest.fixture
def index_of(path):
    """Builds an index at `path` and opens it."""

    def index_of(items, text=False, **options):
        fks.build(path, items, **options)
        return fks.Index(path, text=text, verify=True)

    return index_of


@pytest.fixture(params=["items", "table", "key file"])
def source(request, tmp_path):
    """Turns pairs into the arguments with which a build reads them."""

    def source(pairs):
        if request.param == "items":
            return {"items": pairs}
        if request.param == "table":
            table = pyarrow.table([*map(list, zip(*pairs, strict=True))], ["k", "v"])
            return {"items": table, "key": "k", "value": "v"}
        (tmp_path / "pairs.tsv").write_text("".join(f"{key}\t{value}\n" for key, value in pairs))
        return {"items": tmp_path / "pairs.tsv"}

    return source


class Cli:
    """The `fks` command, which scripts/test builds."""

    def __call__(self, *arguments):
        command = [os.environ.get("FKS_CLI", "fks"), *map(str, arguments)]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout

    def pairs(self, path):
        lines = self("dump", path, "--format", "jsonl").splitlines()
        return sorted((row["key"], row.get("value")) for row in map(json.loads, lines))


@pytest.fixture
def cli():
    return Cli()


@pytest.fixture(scope="session")
def s3_settings():
    """Starts an S3 server on loopback with the bucket `bucket`, and gives a URL's query for it."""
    from moto.server import ThreadedMotoServer
    from pyarrow import fs

    server = ThreadedMotoServer("127.0.0.1", port=0, verbose=False)
    server.start()
    _, port = server.get_host_and_port()
    query = f"scheme=http&endpoint_override=127.0.0.1:{port}&region=us-east-1"
    s3, bucket = fs.FileSystem.from_uri(f"s3://test:test@bucket?{query}&allow_bucket_creation=true")
    s3.create_dir(bucket)
    yield query
    server.stop()


@pytest.fixture
def s3_url(s3_settings):
    return f"s3://test:test@bucket/{secrets.token_hex(4)}/labels?{s3_settings}"


@pytest.fixture(scope="session")
def start_spark(tmp_path_factory):
    """Starts a session with the given master, on loopback."""
    from pyspark.sql import SparkSession

    os.environ.update(
        SPARK_LOCAL_IP="127.0.0.1", SPARK_LOCAL_HOSTNAME="127.0.0.1", PYSPARK_PYTHON=sys.executable
    )
    # Short jobs are over before the optimising compiler pays.
    java = "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC"
    settings = {
        "spark.driver.bindAddress": "127.0.0.1",
        "spark.driver.host": "127.0.0.1",
        "spark.ui.enabled": "false",
        "spark.ui.showConsoleProgress": "false",
        "spark.log.level": "OFF",
        "spark.local.dir": str(tmp_path_factory.mktemp("spark")),
        "spark.sql.execution.arrow.maxRecordsPerBatch": "1000",
        # The rows would not fit through the driver.
        "spark.driver.maxResultSize": "200k",
        "spark.driver.extraJavaOptions": java,
        "spark.executor.extraJavaOptions": java,
        "spark.executor.memory": "512m",
        "spark.task.maxFailures": "2",
    }
    return lambda master: SparkSession.builder.master(master).config(map=settings).getOrCreate()
