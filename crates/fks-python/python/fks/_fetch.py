"""`fks.fetch`."""

import contextlib
import os
from collections.abc import Iterable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from fks import _native
from fks._native import MANIFEST, FormatError, Index
from fks._options import StrPath, check_range
from fks._remote import Remote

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
    with contextlib.closing(_native.Delivery(directory)) as delivery:
        attempt = 1
        while True:
            manifest, names = _published(remote)
            try:
                return _bring(remote, directory, delivery, manifest, names, chosen)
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
    remote: Remote,
    directory: Path,
    delivery: _native.Delivery,
    manifest: bytes,
    names: list[str],
    chosen: list[int] | None,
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
    staging = delivery.staging()
    # An earlier attempt may have left another version there.
    for stale in staging.glob("shard-*"):
        stale.unlink()
    (staging / MANIFEST).write_bytes(manifest)
    pool = ThreadPoolExecutor(_DOWNLOADS_AT_ONCE)
    try:
        list(pool.map(lambda n: _stage(remote, directory, staging, n, names[n]), numbers))
    finally:
        pool.shutdown(cancel_futures=True)
    delivery.publish(manifest, numbers)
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
