"""A directory of shards in object storage, HDFS or any other file system of `pyarrow.fs`.

Shards are named by their contents and the manifest is written last, so a version appears whole
without any atomic rename or lock.
"""

import contextlib
import io
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import timedelta
from pathlib import Path
from typing import Any, BinaryIO

from fks import _native, _tables
from fks._options import StrPath

# In these an object appears whole when its upload ends, and a rename would be a copy.
_OBJECT_STORES = ("s3", "gcs", "abfs")
_DRAFT = re.compile(r"\.fks-upload-[0-9a-f]+\.tmp")
_BLOCK_BYTES = 32 << 20


def is_url(path: StrPath) -> bool:
    return re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", os.fspath(path)) is not None


@dataclass(frozen=True)
class Remote:
    filesystem: Any
    directory: str
    """The path within the file system. Unlike a URL it holds no password, so messages show it."""

    @staticmethod
    def at(path: StrPath, filesystem: Any) -> "Remote":
        fs, path = _tables.need("pyarrow.fs", "reaching other storage"), os.fspath(path)
        if filesystem is not None:
            if is_url(path):
                raise ValueError("with filesystem=, give a path within it, such as 'bucket/folder'")
            if not isinstance(filesystem, fs.FileSystem):
                filesystem = fs.PyFileSystem(fs.FSSpecHandler(filesystem))
        elif is_url(path):
            scheme, rest = path.split(":", 1)
            try:
                # Hadoop's names for S3 are the ones that Spark users know.
                filesystem, path = fs.FileSystem.from_uri(
                    re.sub("^s3[an]$", "s3", scheme) + ":" + rest
                )
            except ValueError:
                raise ValueError(
                    f"the path is a URL that pyarrow.fs cannot open ({scheme}:…); give an s3, gs, "
                    "abfs or hdfs URL, a mounted directory, or a path with filesystem="
                ) from None
        else:
            filesystem, path = fs.LocalFileSystem(), os.path.abspath(path)
        return Remote(filesystem, path.rstrip("/"))

    def path(self, name: str) -> str:
        return f"{self.directory}/{name}"

    def manifest(self) -> tuple[bytes, list[str]]:
        """The current manifest, and the names of its shards in shard order."""
        path = self.path(_native.MANIFEST)
        with self.filesystem.open_input_stream(path, compression=None) as stream:
            contents = stream.read(_native.MAX_MANIFEST_LEN + 1)
        return contents, _native.decode_manifest(contents, path)

    def download(self, name: str, target: Path) -> None:
        with (
            self.filesystem.open_input_stream(self.path(name), compression=None) as stream,
            target.open("xb") as file,
        ):
            while block := stream.read(_BLOCK_BYTES):
                file.write(block)
            file.flush()
            os.fsync(file.fileno())

    def prepare(self) -> dict[str, int]:
        """Fails unless shards can be published here. Gives the current shards with their sizes."""
        if self.filesystem.get_file_info(self.directory).is_file:
            raise NotADirectoryError(f"{self.directory!r} is a file, but shards need a directory")
        if not self._is_object_store():
            self.filesystem.create_dir(self.directory)
        current = self._current_shards()
        with self._draft() as draft:
            self._write(draft, io.BytesIO())
            return {name: it.size for name, it in self._listing().items() if name in current}

    def upload(self, name: str, contents: BinaryIO) -> None:
        """Creates or replaces a file, which never shows in part."""
        if self._is_object_store():
            self._write(self.path(name), contents)
            return
        with self._draft() as draft:
            self._write(draft, contents)
            self.filesystem.move(draft, self.path(name))

    def publish(self, dataset: int, shards: Mapping[str, int], retention: timedelta) -> None:
        """Switches to the uploaded `shards`, given as names with sizes in shard order."""
        listing = self._listing()
        for name, size in shards.items():
            if name not in listing or listing[name].size != size:
                raise OSError(
                    f"{self.path(name)!r} is gone or cut short, so nothing was published; if "
                    "another build removed it, give builds a longer `retention`"
                )
        replaced = self._current_shards()
        self.upload(_native.MANIFEST, io.BytesIO(_native.encode_manifest(dataset, list(shards))))
        # The new version is in place, so a failure to tidy up is left to the next build.
        with contextlib.suppress(OSError, _native.FormatError):
            self._remove_old({*shards, *replaced, *self._current_shards()}, retention)

    def _remove_old(self, needed: set[str], retention: timedelta) -> None:
        """A young file may belong to a build under way. Ages go by the storage's own clock."""
        listing = self._listing()
        now = getattr(listing.get(_native.MANIFEST), "mtime", None)
        for name, file in listing.items():
            is_ours = _native.is_shard_name(name) or _DRAFT.fullmatch(name)
            is_old = now and file.mtime and now - file.mtime >= retention
            if is_ours and is_old and name not in needed:
                with contextlib.suppress(OSError):
                    self.filesystem.delete_file(file.path)

    def _current_shards(self) -> set[str]:
        try:
            return set(self.manifest()[1])
        except FileNotFoundError:
            return set()
        except _native.FormatError as error:
            error.add_note("remove that file, or give another directory")
            raise

    def _listing(self) -> dict[str, Any]:
        selector = _tables.need("pyarrow.fs", "listing").FileSelector(self.directory)
        return {it.base_name: it for it in self.filesystem.get_file_info(selector) if it.is_file}

    def _is_object_store(self) -> bool:
        filesystem = self.filesystem
        while filesystem.type_name == "subtree":
            filesystem = filesystem.base_fs
        return filesystem.type_name in _OBJECT_STORES

    @contextlib.contextmanager
    def _draft(self) -> Iterator[str]:
        """A path that nobody else uses. Whatever is left there at the end is removed."""
        draft = self.path(f".fks-upload-{secrets.token_hex(8)}.tmp")
        try:
            yield draft
        finally:
            with contextlib.suppress(OSError):
                self.filesystem.delete_file(draft)

    def _write(self, path: str, contents: BinaryIO) -> None:
        # The first read comes before the open, because closing an upload completes it, even after
        # an exception. A manifest is one block, so it cannot be cut short that way.
        block = contents.read(_BLOCK_BYTES)
        with self.filesystem.open_output_stream(path, compression=None) as stream:
            stream.write(block)
            while block := contents.read(_BLOCK_BYTES):
                # Uploads run in the background, and would otherwise queue the whole file in memory.
                stream.flush()
                stream.write(block)
