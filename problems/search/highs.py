"""The one way in which this project runs HiGHS.

HiGHS keeps a scheduler for each thread, and fails if a later solve there asks for another number
of cores. So each of our solves gets a new thread, and never meets a solve of the user's own.
"""

import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from enum import Enum, auto
from typing import Any, TypeVar

import highspy

T = TypeVar("T")

_SECONDS_TO_CANCEL = 0.05


class HighsError(RuntimeError):
    """HiGHS refused an option, or a change to its model."""


class Ending(Enum):
    OPTIMAL = auto()
    INFEASIBLE = auto()
    #: At one of the limits in its options. An integer model may have a solution by then.
    AT_LIMIT = auto()
    #: By `should_stop`. HiGHS may still be running, so leave the model alone from then on.
    STOPPED = auto()
    FAILED = auto()


_Status = highspy.HighsModelStatus
#: Any other status is a failure. None of our models is unbounded, or empty.
_ENDINGS = {
    _Status.kOptimal: Ending.OPTIMAL,
    _Status.kInfeasible: Ending.INFEASIBLE,
    _Status.kUnboundedOrInfeasible: Ending.INFEASIBLE,
    _Status.kObjectiveBound: Ending.AT_LIMIT,
    _Status.kObjectiveTarget: Ending.AT_LIMIT,
    _Status.kTimeLimit: Ending.AT_LIMIT,
    _Status.kIterationLimit: Ending.AT_LIMIT,
    _Status.kSolutionLimit: Ending.AT_LIMIT,
    _Status.kInterrupt: Ending.STOPPED,
}


def new_highs(**options: bool | int | float | str) -> highspy.Highs:
    """A silent model that uses one core."""
    highs = highspy.Highs()
    for name, value in {"output_flag": False, "threads": 1, **options}.items():
        check(highs.setOptionValue(name, value))
    highs.HandleUserInterrupt = True
    return highs


def check(status: highspy.HighsStatus) -> None:
    """Pass it what a change to the model returns: HiGHS skips a bad change without raising."""
    if status == highspy.HighsStatus.kError:
        raise HighsError("HiGHS refused a change to its model or its options")


def run(highs: highspy.Highs, should_stop: Callable[[], bool]) -> Ending:
    status = apart(highs, highs.run, should_stop)
    if status is None:
        return Ending.STOPPED
    if status == highspy.HighsStatus.kError:
        return Ending.FAILED
    return _ENDINGS.get(highs.getModelStatus(), Ending.FAILED)


def apart(highs: highspy.Highs, call: Callable[[], T], should_stop: Callable[[], bool]) -> T | None:
    """Make a call that may solve, in a new thread. None if `should_stop` came first.

    HiGHS can take seconds to notice that it is cancelled, so the thread is then left behind.
    """
    if should_stop():
        return None
    done: Future[T] = Future()
    # No daemon: Python crashes at its exit if HiGHS is still running.
    threading.Thread(target=_complete, args=(done, call), name="highs", daemon=False).start()
    try:
        while not wait([done], timeout=0.01).done:
            if should_stop():
                return None
        return done.result()
    finally:
        if not done.done():
            highs.cancelSolve()
            wait([done], timeout=_SECONDS_TO_CANCEL)


def _complete(done: Future[Any], call: Callable[[], Any]) -> None:
    try:
        done.set_result(call())
    except BaseException as error:
        done.set_exception(error)
