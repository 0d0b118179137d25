"""Where a Spark build's shards go: to a mounted directory, or to remote storage."""

import contextlib
import os
import secrets
import shutil
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any

from fks import _native
from fks._build import Report
from fks._options import StrPath
from fks._remote import Remote, is_url

Write = Callable[[Path], Report]
"""Writes one shard to a local path."""


@dataclass(frozen=True)
class Mounted:
    """Each attempt writes a file of its own, so attempts cannot spoil each other's."""

    directory: Path
    staging: Path

    def store(self, write: Write, _scratch: StrPath | None) -> tuple[str, Report]:
        if not self.staging.is_dir():
            raise FileNotFoundError(
                f"this executor cannot see {str(self.staging)!r}; give a URL, or a path that the "
                "driver and all executors have mounted at the same place"
            )
        name = f"{secrets.token_hex(8)}.fks"
        return name, write(self.staging / name)

    def publish(self, _dataset: int, shards: dict[str, int]) -> None:
        _native.publish_shards(self.directory, [self.staging / name for name in shards])


@dataclass(frozen=True)
class Uploaded:
    """A shard's name follows from its contents, so attempts that differ write different files."""

    remote: Remote
    current: dict[str, int]
    """The names and sizes of the shards that were being served when the build began."""
    retention: timedelta

    def store(self, write: Write, scratch: StrPath | None) -> tuple[str, Report]:
        with tempfile.TemporaryDirectory(prefix="fks-", dir=scratch) as folder:
            file = Path(folder, "shard.fks")
            report, name = write(file), _native.published_name(file)
            if self.current.get(name) != report.file_bytes:
                with file.open("rb") as contents:
                    self.remote.upload(name, contents)
        return name, report

    def publish(self, dataset: int, shards: dict[str, int]) -> None:
        self.remote.publish(dataset, shards, self.retention)


Output = Mounted | Uploaded


@contextlib.contextmanager
def prepare(path: StrPath, filesystem: Any, retention: timedelta) -> Iterator[Output]:
    """Checks that `path` can be written, before any job runs, and tidies up afterwards."""
    if filesystem is not None or is_url(path):
        remote = Remote.at(path, filesystem)
        if filesystem is not None or not os.fspath(path).startswith("file:"):
            yield Uploaded(remote, remote.prepare(), retention)
            return
        path = remote.directory
    _native.check_output(path, sharded=True)
    directory = Path(path).absolute()
    with _staging(directory) as staging:
        yield Mounted(directory, staging)


@contextlib.contextmanager
def _staging(directory: Path) -> Iterator[Path]:
    """A folder for one build's files, inside `directory` so that they can be renamed into place."""
    target = directory.resolve()
    is_new = not target.exists()
    target.mkdir(exist_ok=True)
    staging = directory / f"_staging-{secrets.token_hex(8)}"
    try:
        staging.mkdir()
        # Executors that run as another user need the access that they have to the directory.
        with contextlib.suppress(OSError):
            shutil.copymode(directory, staging)
        yield staging
    finally:
        # Renaming it first keeps a speculative task that still runs from adding files to it.
        with contextlib.suppress(OSError):
            staging = staging.rename(staging.with_suffix(".done"))
        shutil.rmtree(staging, ignore_errors=True)
        if is_new:
            with contextlib.suppress(OSError):
                target.rmdir()  # Only a failed build leaves it empty.
