"""`fks.fetch`."""

import contextlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from fks import _native
from fks._native import MANIFEST, FormatError, Index
from fks._options import StrPath, check_range
from fks._remote import Remote

_STAGING_PREFIX = ".fks-fetch-"
_DOWNLOADS_AT_ONCE = 4
# How often to start again when new builds keep taking the shards away.
_ATTEMPTS = 5


def fetch(
    source: StrPath,
    path: StrPath,
    *,
    shards: Iterable[int] | None = None,
    filesystem: Any = None,
) -> bool:
    """Copies the shards published at `source` to the local directory `path`. Needs pyarrow.

    Every shard is verified before the manifest is replaced in one step, so a `Reloading` on `path`
    sees the whole old version or the whole new one. Shards that `path` already has are not
    downloaded again, and those of other versions are removed.

    Args:
        source: A URL such as "s3://bucket/labels", a directory, or a path within `filesystem`.
        shards: The numbers of the shards to bring. The default is all.
        filesystem: A `pyarrow.fs.FileSystem`, for settings that a URL cannot hold.

    Returns:
        Whether anything changed. If not, only the manifest was read.
    """
    remote, directory = Remote.at(source, filesystem), Path(path).absolute()
    chosen = None if shards is None else _numbers(shards)
    _native.check_output(directory, sharded=True)
    with _locked(directory):
        attempt = 1
        while True:
            manifest, names = _published(remote)
            try:
                return _bring(remote, directory, manifest, names, chosen)
            except FileNotFoundError:
                if attempt == _ATTEMPTS or _published(remote)[0] == manifest:
                    raise
                attempt += 1


def _numbers(shards: Iterable[int]) -> list[int]:
    numbers = set()
    for number in shards:
        check_range("a shard's number", number, 0, _native.MAX_SHARDS - 1)
        numbers.add(int(number))
    if not numbers:
        raise ValueError("no shards were chosen")
    return sorted(numbers)


def _published(remote: Remote) -> tuple[bytes, list[str]]:
    try:
        return remote.manifest()
    except (FileNotFoundError, NotADirectoryError):
        raise FileNotFoundError(
            f"{remote.directory!r} has no manifest; give a finished directory of shards"
        ) from None


def _bring(
    remote: Remote, directory: Path, manifest: bytes, names: list[str], chosen: list[int] | None
) -> bool:
    if chosen is not None and chosen[-1] >= len(names):
        raise ValueError(
            f"there is no shard {chosen[-1]}; the shards are numbered 0 to {len(names) - 1}"
        )
    numbers = chosen or list(range(len(names)))
    with contextlib.suppress(OSError, FormatError):
        if (directory / MANIFEST).read_bytes() == manifest:
            Index(directory, shards=numbers).close()
            return False

    # The new version is put together in a folder of its own, where it can be opened and verified.
    with tempfile.TemporaryDirectory(".tmp", _STAGING_PREFIX, directory) as folder:
        staging = Path(folder)
        with (staging / MANIFEST).open("xb") as file:
            file.write(manifest)
            file.flush()
            os.fsync(file.fileno())
        pool = ThreadPoolExecutor(_DOWNLOADS_AT_ONCE)
        try:
            list(pool.map(lambda n: _stage(remote, directory, staging, n, names[n]), numbers))
        finally:
            pool.shutdown(cancel_futures=True)
        for number in numbers:
            (staging / names[number]).replace(directory / names[number])
        _sync(directory)
        (staging / MANIFEST).replace(directory / MANIFEST)
        _sync(directory)

    for name in set(os.listdir(directory)) - set(names):
        if _native.is_shard_name(name):
            with contextlib.suppress(OSError):
                (directory / name).unlink()
    return True


def _stage(remote: Remote, directory: Path, staging: Path, number: int, name: str) -> None:
    """Puts a verified copy of one shard in `staging`: the local one if it is sound."""
    try:
        os.link(directory / name, staging / name)
        Index(staging, shards=[number], verify=True).close()
        return
    except (OSError, FormatError):
        (staging / name).unlink(missing_ok=True)
    remote.download(name, staging / name)
    try:
        Index(staging, shards=[number], verify=True).close()
    except FormatError as error:
        problem = str(error).replace(str(staging), remote.directory)
        raise FormatError(f"{problem}; the local version stays") from None


@contextlib.contextmanager
def _locked(directory: Path) -> Iterator[None]:
    """Creates `directory`, and keeps other fetches and builds from changing it meanwhile."""
    is_new = not directory.exists()
    directory.mkdir(exist_ok=True)
    with contextlib.ExitStack() as stack:
        if sys.platform != "win32":
            import fcntl

            descriptor = os.open(directory, os.O_RDONLY)
            stack.callback(os.close, descriptor)
            # Some network file systems have no locks.
            with contextlib.suppress(OSError):
                fcntl.flock(descriptor, fcntl.LOCK_EX)
                for abandoned in directory.glob(f"{_STAGING_PREFIX}*.tmp"):
                    shutil.rmtree(abandoned, ignore_errors=True)
        try:
            yield
        finally:
            if is_new:
                with contextlib.suppress(OSError):
                    directory.rmdir()  # Only a failure leaves it empty.


def _sync(directory: Path) -> None:
    """Makes the renames in `directory` durable, on the systems that can."""
    with contextlib.suppress(OSError):
        descriptor = os.open(directory, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
