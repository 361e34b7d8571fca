"""Lets the user hear that a worker is waiting for a store, though the worker is busy and its log goes nowhere.

The latest notice lies in the head's key-value store, so a thousand workers give no more lines than one.
"""

import contextlib
import logging
import time

import ray
from ray.experimental import internal_kv

from reorder.storage import retries

log = logging.getLogger(__name__)
_LOOK_SECONDS = 1.0
_QUIET_SECONDS = retries.NOTICE_SECONDS - 2 * _LOOK_SECONDS  # So that one worker's next notice is not too soon.


def _key() -> str:
    return f"reorder/notice/{ray.get_runtime_context().get_job_id()}"


class _Forwarder(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        with contextlib.suppress(Exception):  # The head may be as far out of reach as the store.
            internal_kv._internal_kv_put(_key(), record.getMessage())


_FORWARDER = _Forwarder()


def forward_notices() -> None:
    """In each of Ray's processes that uses storage."""
    retries.log.addHandler(_FORWARDER)


class Notices:
    """The driver's end."""

    def __init__(self) -> None:
        self._next_look = self._next_notice = 0.0

    def show(self) -> None:
        """One that comes too soon after another is dropped: kept for later, it might no longer be true."""
        now = time.monotonic()
        if now < self._next_look:
            return
        self._next_look = now + _LOOK_SECONDS
        if notice := internal_kv._internal_kv_get(_key()):
            internal_kv._internal_kv_del(_key())
            if now >= self._next_notice:
                self._next_notice = now + _QUIET_SECONDS
                log.warning(notice.decode())
