import pytest

from agent.common.times import add_days
from agent.guarantee import plausibility
from tests.agent.guarantee.made_up import FIRST, figures

LETTERS = {None: ".", "yield_high": "Y", "irradiance_high": "I"}
DULL = figures()


def sunny(*conditions, **changes):
    return [figures(condition=condition, **changes) for condition in conditions]


def doubts(of_days):
    """A letter for each day."""
    by_date = {add_days(FIRST, n): each for n, each in enumerate(of_days)}
    found = plausibility.doubts(by_date)
    return "".join(LETTERS[found.get(date)] for date in by_date)


@pytest.mark.parametrize(
    ("usual", "later", "is_doubted"),
    [
        (1.0, 1.1, False),
        (1.0, 1.11, True),  # 10 % above the plant's usual
        (0.8, 1.03, False),
        (0.8, 1.04, True),  # and above the model
        (1.1, 1.15, False),
        (1.1, 1.16, True),  # or 15 % above the model
    ],
)
def test_more_heat_than_the_sun_explains(usual, later, is_doubted):
    found = doubts(sunny(usual) * 4 + sunny(later) * 8)
    assert found == "...." + ("Y" if is_doubted else ".") * 8


def test_the_usual_level_is_the_lower_quartile():
    assert doubts(sunny(1.0) * 4 + sunny(1.12) * 11) == "." * 4 + "Y" * 11
    assert doubts(sunny(1.0) * 4 + sunny(1.12) * 12) == "." * 16


def test_it_takes_three_high_days_in_five():
    usual = sunny(1.0) * 4
    assert doubts(usual + sunny(1.3) * 2 + usual) == "." * 10
    assert doubts(usual + sunny(1.3) * 3 + usual) == "....YYY...."


def test_a_dull_day_shares_the_doubt_of_a_sunny_one_within_ten_days():
    assert doubts([DULL] * 11 + sunny(1.2) + [DULL] * 11) == "." + "Y" * 21 + "."


def test_it_is_the_nearest_sunny_day_and_of_two_the_earlier():
    assert doubts(sunny(1.0) * 3 + [DULL] * 3 + sunny(1.2) * 3) == ".....YYYY"


def test_the_monitors_own_alarm_is_a_doubt():
    assert doubts([DULL, figures(faults=("yield_high",))]) == ".Y"


@pytest.mark.parametrize(
    ("clearness", "condition", "bright_days", "letter"),
    [(1.12, 0.84, 2, "I"), (1.11, 0.84, 2, "."), (1.12, 0.85, 2, "."), (1.12, 0.84, 1, ".")],
)
def test_more_light_than_a_clear_sky_while_the_heat_is_short(
    clearness, condition, bright_days, letter
):
    bright = sunny(condition, clearness=clearness) * bright_days
    assert set(doubts(bright + sunny(condition))) == {letter}


def test_both_bright_days_must_be_within_twenty_days():
    poor = sunny(0.8) * 21
    assert doubts(poor + sunny(0.8, clearness=1.2) * 2 + poor) == ".." + "I" * 40 + ".."


def test_bright_days_alone_are_no_doubt():
    assert doubts([figures(clearness=1.2)] * 3) == "..."
