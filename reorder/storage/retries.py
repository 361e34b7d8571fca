"""Waits out a store's outage, with exponential backoff and full jitter, and fails at once on a refusal."""

import contextlib
import errno
import logging
import math
import os
import re
import threading
import time
from collections.abc import Callable, Iterator
from contextvars import ContextVar
from typing import TYPE_CHECKING, TypeVar

from reorder.errors import InputError, RunError

if TYPE_CHECKING:
    from tenacity import RetryCallState

log = logging.getLogger(__name__)
Result = TypeVar("Result")
SETTING = "REORDER_RETRY_SECONDS"
NOTICE_SECONDS = 30.0  # The least time between two notices.
_USUAL_SECONDS = 300.0
_FIRST_PAUSE_SECONDS, _LONGEST_PAUSE_SECONDS = 0.1, 10.0
_LEAST_TRIES = 20  # A short patience gets short pauses.

# Arrow gives the clients' errors as text alone.
_RETRYABLE = re.compile(
    r"AWS Error (NETWORK_CONNECTION|SLOW_DOWN|THROTTLING|INTERNAL_FAILURE|SERVICE_UNAVAILABLE|REQUEST_TIMEOUT)\b"
    r"|HTTP status (408|429|500|502|503|504)\b"
    r"|google::cloud::Status\((UNAVAILABLE|DEADLINE_EXCEEDED|RESOURCE_EXHAUSTED|INTERNAL)\b"
)
_RETRYABLE_ERRNOS = (errno.ECONNREFUSED, errno.ECONNRESET, errno.ETIMEDOUT, errno.EHOSTUNREACH, errno.ENETUNREACH)
# These too are network errors to the client: a malformed address, a bad certificate, and HTTPS to a plain server.
_MISCONFIGURED = re.compile(r"curlCode: (1|3|58|60|77),|wrong version number|packet length too long")
_ARROW_PREAMBLE = re.compile(r"^When .*?: (?=AWS Error)")

_is_ending = threading.Event()
_tries_once = ContextVar("tries_once", default=False)
_next_notice = 0.0


class Refusal(OSError):
    """The store will not do this, however often it is asked."""


class Outage(RunError):
    """The store stayed out of reach. It is no OSError, so that nothing takes it for a missing or damaged file."""


def patience() -> float:
    """For how many seconds one call is tried."""
    given = os.environ.get(SETTING) or _USUAL_SECONDS
    with contextlib.suppress(ValueError):
        if 0 <= float(given) < math.inf:
            return float(given)
    raise InputError(f"{SETTING}={given}: give the seconds to wait for a store that is down, such as 300, or 0.")


def is_retryable(error: BaseException) -> bool:
    if not isinstance(error, OSError) or _MISCONFIGURED.search(str(error)):
        return False
    return error.errno in _RETRYABLE_ERRNOS or bool(_RETRYABLE.search(str(error)))


def retrying(call: Callable[[], Result], place: str) -> Result:
    """`call` must do no harm if it is repeated. Raises FileNotFoundError, `Refusal` or `Outage`."""
    import tenacity

    seconds = 0.0 if _tries_once.get() else patience()
    longest_pause = min(_LONGEST_PAUSE_SECONDS, seconds / _LEAST_TRIES)
    attempts = tenacity.Retrying(
        retry=tenacity.retry_if_exception(is_retryable),
        wait=tenacity.wait_random_exponential(_FIRST_PAUSE_SECONDS, longest_pause),
        stop=tenacity.stop_after_delay(seconds) | tenacity.stop_when_event_set(_is_ending),
        sleep=tenacity.sleep_using_event(_is_ending),
        before_sleep=lambda state: _tell_of_waiting(place, seconds, state),
        reraise=True,
    )
    try:
        return attempts(call)
    except FileNotFoundError:
        raise
    except OSError as error:
        if is_retryable(error):
            raise Outage(
                f"{place}: the store was unavailable for {seconds:g} s ({_reason(error)}). "
                f"Check it and its address, or set {SETTING} to wait longer."
            ) from None
        raise Refusal(_reason(error)) from None


def _reason(error: BaseException | None) -> str:
    first_line = str(error).strip().partition("\n")[0]
    return _ARROW_PREAMBLE.sub("", first_line).rstrip(".:").removesuffix(": No response body")


def _tell_of_waiting(place: str, seconds: float, state: "RetryCallState") -> None:
    global _next_notice
    if time.monotonic() < _next_notice:
        return
    _next_notice = time.monotonic() + min(NOTICE_SECONDS, seconds)
    why = _reason(state.outcome.exception() if state.outcome else None)
    left = seconds - (state.seconds_since_start or 0)
    log.warning(f"{place}: the store is unavailable ({why}). Waiting for it, for up to {left:.0f} s more.")


@contextlib.contextmanager
def one_try() -> Iterator[None]:
    """For calls that would do harm if they came late, or that are not worth a wait. A failure is passed over."""
    token = _tries_once.set(True)
    try:
        with contextlib.suppress(OSError, Outage):
            yield
    finally:
        _tries_once.reset(token)


def stop_waiting() -> None:
    """For a program that is ending, whose exit would otherwise wait for each thread's retries."""
    _is_ending.set()
