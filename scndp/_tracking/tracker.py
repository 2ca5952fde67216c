"""The link to a store that may fail at any moment, which must never cost the user a result."""

import os
import re
import sqlite3
import time
from collections.abc import Callable, Iterator
from typing import Literal, TypeVar

from scndp._tracking.store import Address, Store, failing_fast, failure, open_store
from scndp.framework.phases import announce, phase, stop_event

T = TypeVar("T")

#: For how many seconds we go on trying: at first contact, and once the store is known to be there.
BRIEFLY, PATIENTLY = 2.0, 120.0
_LONGEST_PAUSE = 8.0
_BUSY_CODES = (408, 429, 500, 502, 503, 504)


class Tracker:
    """Warns once if the store fails. A stop ends any wait for it."""

    def __init__(self, address: Address, *, warns_of_failure: bool = True) -> None:
        self.address = address
        #: Why the last attempt failed, or None if it did not.
        self.failure: str | None = None
        self._store: Store | None = None
        self._has_answered = False
        self._may_warn = warns_of_failure

    @property
    def directions(self) -> str | None:
        """Where the runs are, if the last attempt got there."""
        if self._store is None or self.failure:
            return None
        return self.address.directions(self._store.experiment_id)

    @phase("Updating the MLflow store", stoppable=False)
    def attempt(self, work: Callable[[Store], T], *, wait: bool = True) -> T | None:
        """The result of `work`, which must be safe to repeat, or None if the store fails.

        With `wait`, an outage of a store that has ever answered is waited out.
        """
        started, pause, has_told = time.monotonic(), 0.5, False
        while True:
            try:
                with failing_fast(first_contact=not self._has_answered):
                    self._store = self._store or open_store(self.address)
                    self._has_answered = True
                    result = work(self._store)
            except Exception as error:
                self.failure, trouble = failure(error), _trouble(error)
            else:
                self.failure = None
                return result
            self._has_answered |= trouble == "busy"
            spent = time.monotonic() - started + pause
            if self.address.is_server and "MLFLOW_HTTP_REQUEST_MAX_RETRIES" in os.environ:
                trouble = None  # the user has set how often to try
            if trouble is None or spent > (PATIENTLY if wait and self._has_answered else BRIEFLY):
                break
            if spent > BRIEFLY and not has_told and not stop_event().is_set():
                has_told = True
                announce(
                    f"Warning: {self.address} is busy or down. "
                    f"Trying again for up to {PATIENTLY:g} s"
                )
            if stop_event().wait(pause):
                break
            pause = min(2 * pause, _LONGEST_PAUSE)
        will_wait_later = trouble is not None and self._has_answered and not wait
        if self._may_warn and not will_wait_later:
            self._may_warn = False
            announce(
                f"Warning: MLflow tracking in {self.address} failed: {self.failure}\n  Results are "
                "still saved to their folder. Once the store works, task=track fills it in."
            )
        return None


def may_pass(error: BaseException) -> bool:
    return _trouble(error) is not None


def _trouble(error: BaseException) -> Literal["busy", "unreachable"] | None:
    """The kind of an error that may pass, or None if trying again is of no use."""
    import requests
    import sqlalchemy.exc

    for cause in _causes(error):
        if isinstance(cause, sqlalchemy.exc.OperationalError):
            cause = cause.orig or cause
            if not isinstance(cause, sqlite3.Error):
                return "unreachable"
        if isinstance(cause, sqlite3.OperationalError):
            return "busy" if "locked" in str(cause) else None
        if status := _http_status(cause):
            return "busy" if status in _BUSY_CODES else None
        if isinstance(cause, requests.exceptions.RetryError):
            return "busy"
        if isinstance(cause, requests.RequestException):
            is_wrong_address = isinstance(cause, ValueError)
            return None if is_wrong_address else "unreachable"
    return None


def _http_status(error: BaseException) -> int | None:
    """MLflow tells of a server's refusal in three ways. It gives 500 for one that has no code."""
    import requests
    from mlflow.exceptions import RestException

    if isinstance(error, RestException):
        return int(error.get_http_status_code())  # type: ignore[no-untyped-call]
    if isinstance(error, requests.HTTPError) and error.response is not None:
        return error.response.status_code
    match = re.match(r"API request to endpoint \S+ failed with error code (\d+)", str(error))
    return int(match[1]) if match else None


def _causes(error: BaseException | None) -> Iterator[BaseException]:
    """MLflow wraps every error in one of its own."""
    while error is not None:
        yield error
        error = error.__cause__ or error.__context__
