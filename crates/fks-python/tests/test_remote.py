"""Publishing shards and fetching them, without Spark."""

import io
import os
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import pytest
from pyarrow import fs

import fks
from fks import _remote
from fks._remote import Remote

DAY = timedelta(days=1)


@pytest.fixture(params=["object store", "with renames"])
def remote(request, tmp_path):
    """HDFS is written by renames, as the local file system is here."""
    if request.param == "object store":
        return Remote.at(request.getfixturevalue("s3_url"), None)
    return Remote.at(tmp_path / "remote", fs.LocalFileSystem())


def upload(remote, version, seed):
    """Does what a build's tasks do, and gives the arguments with which the driver publishes."""
    remote.prepare()
    with tempfile.TemporaryDirectory() as folder:
        fks.build(folder, dict.fromkeys(range(100), version), shards=3, seed=seed)
        shards = {file.name: file.read_bytes() for file in sorted(Path(folder).glob("shard-*"))}
        dataset = int.from_bytes(Path(folder, "manifest").read_bytes()[16:24], "little")
    for name, contents in shards.items():
        remote.upload(name, io.BytesIO(contents))
    return dataset, {name: len(contents) for name, contents in shards.items()}


def publish(remote, version, retention=DAY):
    dataset, shards = upload(remote, version, seed=version)
    remote.publish(dataset, shards, retention)
    return list(shards)


def fetch(remote, path, **options):
    return fks.fetch(remote.directory, path, filesystem=remote.filesystem, **options)


def stored(remote):
    return {
        it.base_name for it in remote.filesystem.get_file_info(fs.FileSelector(remote.directory))
    }


def test_fetch_feeds_a_reloading_handle(remote, path):
    publish(remote, 1)
    assert fetch(remote, path)
    handle = fks.Reloading(path)
    assert not fetch(remote, path)
    assert not handle.reload_if_changed()
    names = publish(remote, 2)
    assert fetch(remote, path)
    assert handle.reload_if_changed()
    assert handle.snapshot() == dict.fromkeys(range(100), 2)
    assert sorted(os.listdir(path)) == ["manifest", *names]


def test_fetch_brings_only_the_shards_that_are_wanted_and_lacking(remote, path):
    names = publish(remote, 1)
    assert fetch(remote, path, shards=[1])
    assert sorted(os.listdir(path)) == ["manifest", names[1]]
    remote.filesystem.delete_file(remote.path(names[1]))
    assert fetch(remote, path)
    (path / names[0]).write_bytes(b"cut")
    assert fetch(remote, path)
    assert len(fks.Index(path, verify=True)) == 100
    for shards in ([3], [-1], [], range(10**12)):
        with pytest.raises(ValueError, match="shard"):
            fetch(remote, path, shards=shards)


def test_a_damaged_or_missing_shard_leaves_the_local_version(remote, path):
    publish(remote, 1)
    fetch(remote, path)
    before = sorted(os.listdir(path))
    name = publish(remote, 2)[2]
    contents = bytearray(remote.filesystem.open_input_stream(remote.path(name)).read())
    contents[len(contents) // 2] ^= 1
    remote.upload(name, io.BytesIO(contents))
    with pytest.raises(fks.FormatError, match=f"{remote.directory}/{name}.*damaged"):
        fetch(remote, path)
    remote.filesystem.delete_file(remote.path(name))
    with pytest.raises(FileNotFoundError, match=name):
        fetch(remote, path)
    assert sorted(os.listdir(path)) == before
    assert fks.Index(path, verify=True)[0] == 1


def test_fetch_starts_again_when_a_build_takes_its_shards_away(tmp_path, path, monkeypatch):
    source, download = tmp_path / "source", Remote.download
    fks.build(source, {"k": "old"}, shards=1)

    def rebuild_first(*arguments):
        monkeypatch.undo()
        fks.build(source, {"k": "new"}, shards=1)
        download(*arguments)

    monkeypatch.setattr(Remote, "download", rebuild_first)
    assert fks.fetch(source, path)
    assert fks.Index(path)["k"] == b"new"


def test_fetches_at_once_take_turns_and_remove_what_a_killed_one_left(tmp_path, path):
    fks.build(tmp_path / "source", range(100), shards=4)
    (path / ".fks-fetch-killed.tmp").mkdir(parents=True)
    with ThreadPoolExecutor(4) as pool:
        changed = pool.map(lambda _: fks.fetch((tmp_path / "source").as_uri(), path), range(4))
    assert sorted(changed) == [False, False, False, True]
    assert sorted(os.listdir(path)) == sorted(os.listdir(tmp_path / "source"))


def test_a_source_without_a_manifest_leaves_nothing(remote, path):
    with pytest.raises(FileNotFoundError, match="has no manifest"):
        fetch(remote, path)
    assert not path.exists()


def test_of_two_builds_at_once_the_last_manifest_wins_whole(remote, path):
    slow = upload(remote, 1, seed=1)
    publish(remote, 2)
    publish(remote, 3)
    remote.publish(*slow, DAY)
    fetch(remote, path)
    assert fks.Index(path) == dict.fromkeys(range(100), 1)


def test_a_build_that_outlasts_the_retention_fails_rather_than_publish_a_part(remote, path):
    slow = upload(remote, 1, seed=1)
    publish(remote, 2, retention=timedelta(0))
    with pytest.raises(OSError, match="longer `retention`"):
        remote.publish(*slow, DAY)
    fetch(remote, path)
    assert fks.Index(path)[0] == 2


def test_the_last_two_versions_and_foreign_files_always_stay(remote):
    publish(remote, 1)
    remote.upload("notes.txt", io.BytesIO(b"not ours"))
    kept = publish(remote, 2, timedelta(0)) + publish(remote, 3, timedelta(0))
    assert stored(remote) == {"manifest", "notes.txt", *kept}


def test_older_shards_go_by_their_age(tmp_path):
    remote = Remote.at(tmp_path, fs.LocalFileSystem())
    old, young, *_ = publish(remote, 1)
    publish(remote, 2)
    os.utime(tmp_path / old, (0, time.time() - 25 * 3600))
    os.utime(tmp_path / young, (0, time.time() - 23 * 3600))
    publish(remote, 3)
    assert stored(remote) & {old, young} == {young}


def test_a_file_of_several_blocks_goes_up_and_down(remote, tmp_path, monkeypatch):
    monkeypatch.setattr(_remote, "_BLOCK_BYTES", 4 << 20)
    contents = os.urandom(13 << 20)
    remote.prepare()
    remote.upload("large", io.BytesIO(contents))
    remote.download("large", tmp_path / "copy")
    assert (tmp_path / "copy").read_bytes() == contents


def test_a_foreign_manifest_is_not_replaced(remote):
    remote.prepare()
    remote.upload("manifest", io.BytesIO(b"someone else's"))
    with pytest.raises(fks.FormatError, match="not a shard manifest"):
        remote.prepare()


def test_a_bad_url_is_refused_without_showing_its_password(path):
    with pytest.raises(ValueError, match="is a URL that") as caught:
        fks.fetch("nothing://user:secret@127.0.0.1/labels", path)
    assert "secret" not in str(caught.value)


@pytest.mark.skipif(os.geteuid() != 0, reason="only root can give files away")
def test_shards_that_another_user_built_replace_the_old_ones():
    script = """
import os, pathlib
from fks import _native
os.setuid(60001)
_native.publish_shards("index", list(pathlib.Path("new").glob("shard-*")))
"""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for version, owner in (("index", 60001), ("new", 60002)):
            fks.build(folder / version, {"k": version}, shards=2)
            for file in (folder / version).iterdir():
                os.chown(file, owner, owner)
                file.chmod(0o644)
        for directory in (folder, folder / "index", folder / "new"):
            os.chown(directory, 60001, 60001)
        subprocess.run([sys.executable, "-c", script], cwd=folder, check=True)
        assert fks.Index(folder / "index", verify=True)["k"] == b"new"
