from dataclasses import replace
from pathlib import Path

from reman_gym import check
from reman_gym.files import read_orders, read_schedule

DATA = Path(__file__).parents[1] / "data"


def test_times_rounded_to_the_minute_pass_with_the_tolerance_that_the_message_names():
    orders, exact = read_orders(DATA / "busy_day.orders.csv"), read_schedule(DATA / "busy_day.fixed-mst.csv")
    rounded = replace(exact, start=(exact.start * 60).round() / 60, end=(exact.end * 60).round() / 60)
    violations = check(orders, rounded, penalty=1).violations
    assert violations
    assert all("--tolerance 0.017" in violation.message for violation in violations)
    assert check(orders, rounded, penalty=1, tolerance=0.017).ok
    end = rounded.end.copy()
    end[-1] += 3 / 60
    assert [v.kind for v in check(orders, replace(rounded, end=end), penalty=1, tolerance=0.017).violations] == [
        "duration"
    ]
