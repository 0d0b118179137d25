import queue
import sys
import threading
from pathlib import Path

import pytest

import fks


def replace_with_damaged(path):
    draft = path.with_name("draft")
    fks.build(draft, {"k": "damaged"})
    draft.write_bytes(draft.read_bytes().replace(b"damaged", b"dameged"))
    draft.replace(path)


@pytest.mark.parametrize("in_memory", [False, True])
@pytest.mark.parametrize("shards", [None, 3])
def test_a_snapshot_keeps_its_version(path, shards, in_memory):
    fks.build(path, {"k": "old"}, shards=shards)
    handle = fks.Reloading(path, text=True, in_memory=in_memory)
    old = handle.snapshot()
    assert not handle.reload_if_changed()
    fks.build(path, {"k": "new"}, shards=shards)
    assert handle.snapshot()["k"] == "old"
    assert handle.reload_if_changed()
    with handle.snapshot() as new:
        assert (old["k"], new["k"]) == ("old", "new")
    assert handle.snapshot() == {"k": "new"}


def test_a_bad_version_raises_once_and_the_old_one_serves(path):
    fks.build(path, {"k": "old"})
    handle = fks.Reloading(path)
    replace_with_damaged(path)
    for reload in (handle.reload_if_changed, handle.reload):
        with pytest.raises(fks.FormatError, match="damaged"):
            reload()
    assert not handle.reload_if_changed()
    assert handle.snapshot()["k"] == b"old"
    with pytest.raises(fks.FormatError, match="damaged"):
        fks.Reloading(path)


@pytest.mark.parametrize("shards", [None, [0]])
def test_a_check_can_refuse_a_version(path, shards):
    seen = []

    def check(new, old):
        seen.append((new.metadata.get("day"), old and old.metadata["day"]))
        return new.metadata["day"] != "bad"

    fks.build(path, ["a"], shards=1, metadata={"day": "mon"})
    handle = fks.Reloading(path, check=check, shards=shards)
    fks.build(path, ["b"], shards=1, metadata={"day": "bad"})
    with pytest.raises(fks.RejectedError, match="returned false"):
        handle.reload_if_changed()
    assert not handle.reload_if_changed()
    fks.build(path, ["c"], shards=1)
    with pytest.raises(fks.RejectedError, match="KeyError: 'day'") as caught:
        handle.reload()
    assert isinstance(caught.value.__cause__, KeyError)
    assert list(handle.snapshot()) == [b"a"]
    fks.build(path, ["d"], shards=1, metadata={"day": "tue"})
    assert handle.reload_if_changed()
    assert seen == [("mon", None), ("bad", "mon"), (None, "mon"), ("tue", "mon")]
    assert list(fks.Reloading(path, check=lambda new, old: None).snapshot()) == [b"d"]
    with pytest.raises(fks.RejectedError):
        fks.Reloading(path, check=lambda new, old: len(new) > 1)
    with pytest.raises(SystemExit):
        fks.Reloading(path, check=lambda new, old: sys.exit())


def test_chosen_shards_refuse_another_count(path):
    fks.build(path, ["a"], shards=4)
    handle = fks.Reloading(path, shards=[fks.shard_of("a", 4)])
    fks.build(path, ["b", "a"], shards=4)
    handle.reload()
    fks.build(path, ["a"], shards=5)
    with pytest.raises(ValueError, match="now has 5 shards"):
        handle.reload()
    assert handle.snapshot()["a"] == 1


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_replaced_version_goes_with_its_last_snapshot(path):
    def old_is_mapped():
        return f"{path} (deleted)" in Path("/proc/self/maps").read_text()

    fks.build(path, ["old"])
    handle = fks.Reloading(path)
    old = handle.snapshot()
    fks.build(path, ["new"])
    handle.reload()
    assert old_is_mapped()
    del old
    assert not old_is_mapped()


def test_a_watcher_reports_each_outcome_and_survives_its_callback(path, caplog):
    outcomes = queue.Queue()

    def report(outcome):
        outcomes.put(outcome)
        raise RuntimeError("a bug in the callback")

    fks.build(path, {"k": "old"})
    with fks.Reloading(path).watch(0.01, report):
        replace_with_damaged(path)
        assert isinstance(outcomes.get(timeout=60), fks.FormatError)
        fks.build(path, {"k": "new"})
        assert outcomes.get(timeout=60)["k"] == b"new"
    assert "a bug in the callback" in caplog.text
    assert "fks-watch" not in [thread.name for thread in threading.enumerate()]
    with pytest.raises(ValueError, match="interval"):
        fks.Reloading(path).watch(0)


def test_lookups_see_whole_versions_while_a_watcher_switches(path):
    def publish(version):
        fks.build(path, dict.fromkeys(range(100), version), shards=2)

    def publish_all():
        for version in range(1, 11):
            publish(version)

    publish(0)
    handle, builds, seen = fks.Reloading(path), threading.Thread(target=publish_all), 0
    with handle.watch(0.001):
        builds.start()
        while seen < 10:
            (version,) = set(handle.snapshot().get_many(range(100)))
            assert version >= seen
            seen = version
    builds.join()
