import json
import os
import subprocess

import pytest

import fks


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
