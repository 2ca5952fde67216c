import datetime

import pytest

from scndp.problems.model.clock import minutes_of_day, time_text

SPELLINGS = {
    "08:00": "8|8:00|08.00|8,00|8.0|8am|8 A.M.|8 a. m.|8:00\u202fAM|0800|800|0800h|8h|8 Uhr|0.3333|"
    "08:00:00|０８：００|8時|1899-12-30 08:00:00",
    "08:30": "8h30|8 h 30|8h30min|8.30 Uhr|8.3|830|8u30|0,354166667|8:30:00 am",
    "00:00": "0|00:00|12am|midnight",
    "00:30": "00.30|0.30|12:30 AM",
    "12:00": "12|12pm|noon|0.5|1200",
    "18:00": "6pm|6 p|18.00|0.75",
    "24:00": "24|24:00|2400",
    "30:24": "30:24",
}


@pytest.mark.parametrize("time", SPELLINGS)
def test_a_time_is_read_as_people_write_it(time):
    read = {text: time_text(minutes_of_day(text)) for text in SPELLINGS[time].split("|")}
    assert read == dict.fromkeys(read, time)


def test_a_time_need_not_be_text():
    assert minutes_of_day(datetime.time(7, 5, 30)) == 425.5 and minutes_of_day(7) == 420


@pytest.mark.parametrize(
    "text", ["", "8.5", "8.75", "0.33", "8:60", "13pm", "25", "1985", "-1", "8-15", "2020-01-05"]
)
def test_what_is_no_time_or_could_be_two_is_refused(text):
    with pytest.raises(ValueError):
        minutes_of_day(text)
