"""`fks.Reloading`."""

import logging
import math
import threading
from collections.abc import Callable, Iterable
from typing import Literal, Self

from fks._native import Index, Reloader
from fks._options import StrPath


class Reloading:
    """Follows `path` from one version of an index to the next, while it serves.

    A new version is opened, verified and read into memory before any lookup sees it. If that
    fails, the old one goes on serving. The options are those of `Index`, except that `verify` is
    on, and so is `prefault` unless `random_access` is.

    `check(new, old)` sees each version before it serves, and `old` is None for the first. It
    refuses one by returning False or by raising, which gives RejectedError. It must not reload.
    """

    def __init__(
        self,
        path: StrPath,
        *,
        check: Callable[[Index, Index | None], object] | None = None,
        text: bool | Literal["keys", "values"] = False,
        shards: Iterable[int] | None = None,
        verify: bool = True,
        in_memory: bool = False,
        prefault: bool | None = None,
        lock: bool = False,
        random_access: bool = False,
    ) -> None:
        prefault = not random_access if prefault is None else prefault
        self._versions = Reloader(
            path, text, shards, verify, in_memory, prefault, lock, random_access, check
        )

    def snapshot(self) -> Index:
        """The current version. Take one for each request, and its answers agree with each other.

        A replaced version is released with its last snapshot. Closing one leaves the others open.
        """
        return self._versions.snapshot()

    def reload(self) -> None:
        """Opens the path again and switches to what is there, or raises and keeps the old version.

        Lookups on other threads go on meanwhile.
        """
        self._versions.reload()

    def reload_if_changed(self) -> bool:
        """Reloads if the path has changed since the last attempt, and tells whether it switched.

        A bad version raises once. When nothing has changed, the cost is one or two `stat` calls.
        """
        return self._versions.reload_if_changed()

    def watch(
        self, interval: float = 1.0, report: Callable[[Index | Exception], object] | None = None
    ) -> "Watcher":
        """Starts a thread that calls `reload_if_changed` every `interval` seconds.

        It gives `report` each new version or exception. By default they go to the logger "fks".
        """
        if not 0 < interval < math.inf:
            raise ValueError(f"interval must be a positive number of seconds, not {interval}")
        return Watcher(self, interval, report or _log)


class Watcher:
    """The thread of `Reloading.watch`. It runs until `stop`, the end of `with`, or exit."""

    def __init__(
        self, handle: Reloading, interval: float, report: Callable[[Index | Exception], object]
    ) -> None:
        def watch() -> None:
            while not self._stopped.wait(interval):
                try:
                    _poll(handle, report)
                except Exception:
                    logging.getLogger("fks").exception("the report of a reload failed")

        self._stopped = threading.Event()
        self._thread = threading.Thread(target=watch, name="fks-watch", daemon=True)
        self._thread.start()

    def stop(self) -> None:
        """Ends the watching, and waits for a reload that is under way."""
        self._stopped.set()
        if self._thread is not threading.current_thread():
            self._thread.join()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_exception: object) -> None:
        self.stop()


def _poll(handle: Reloading, report: Callable[[Index | Exception], object]) -> None:
    try:
        switched = handle.reload_if_changed()
    except Exception as error:
        report(error)
    else:
        if switched:
            report(handle.snapshot())


def _log(outcome: Index | Exception) -> None:
    if isinstance(outcome, Exception):
        logging.getLogger("fks").warning("keeping the old index: %s", outcome)
    else:
        logging.getLogger("fks").info("now serving %r", outcome)
