import threading
import time

import pytest

from scndp.framework import phases
from scndp.framework.phases import Stopped, advance, announce, counted, phase, watched


def test_a_slow_phase_is_shown_though_it_reports_nothing_and_a_quick_one_is_not(monkeypatch):
    shown = []
    with watched(threading.Event(), lambda each: shown.append(each and each.label)):
        with phase("quick"):
            pass
        monkeypatch.setattr(phases, "_QUICK_SECONDS", 0)
        with phase("slow"):
            while "slow" not in shown:
                time.sleep(0.01)
    assert "quick" not in shown and shown[-1] is None


def test_a_stop_ends_a_phase_at_its_next_step_unless_it_is_inside_one_that_must_finish():
    stop, done = threading.Event(), []
    with watched(stop):
        with pytest.raises(Stopped), phase("counting") as counting:
            for number in counted(range(10)):
                done.append(number)
                if number == 3:
                    stop.set()
        assert done == [0, 1, 2, 3] and counting.fraction == 0.4
        with phase("saving", stoppable=False), phase("inside"):
            advance(1, 2)


def test_unwatched_work_goes_on_and_logs_what_it_announces(caplog):
    with phase("alone"):
        assert list(counted("ab")) == ["a", "b"]
        announce("a long wait")
    assert "a long wait" in caplog.text
