"""A reason that is given after its edits changes nothing but reasons."""

import tomllib

from bestimate.flows.request import Request
from bestimate.workbench.edits import factors, ultimates
from bestimate.workbench.edits.edit import Developed
from bestimate.workbench.edits.tails import choose_tail
from bestimate.workbench.state import Done, State, with_late_reason

PAID = Developed("motor", "paid")


def explained_late(book, edits, explained):
    """The segment's keys, once the edits at these places have been given the reason "Why"."""
    request = Request(book.claims().folder / "valuation.toml")
    state = State.of(request, request.file.read_bytes())
    clicks = []
    for edit in edits:
        after = state.after(edit, None, "valuation.toml")
        clicks.append(Done(edit, None, state.content, after.content))
        state = after
    history = [done for done in clicks if not done.is_idle]
    history = with_late_reason(request, state.content, history, [clicks[place] for place in explained], "Why")
    return tomllib.loads(history[-1].after.decode())["segments"]["motor"]


def test_weights_that_rest_on_each_other_stay_as_they_are(book):
    typed = (("cape_cod", 0.5), ("additive", 0.75))
    edits = [ultimates.set_weight("motor", ["2025"], "2025", (method, "paid"), weight) for method, weight in typed]
    entry = {"origins": [2025], "weights": {"cape_cod": 0.25, "additive": 0.75}, "reason": "Why"}
    assert explained_late(book, edits, explained=[0, 1])["selection"] == [entry]


def test_a_choice_that_a_later_click_took_away_doesn_t_come_back(book):
    clicks = (("median", 0), ("median", 1), ("volume", 1))
    edits = [factors.choose_average(PAID, name, column, columns=2) for name, column in clicks]
    keys = explained_late(book, edits, explained=[0, 1])
    assert keys == {"line": 4, "average": {"paid": ["median", "volume"]}, "reason": {"average": "Why"}}


def test_another_tab_s_later_judgement_doesn_t_get_the_reason(book):
    edits = [choose_tail(PAID, "weibull"), choose_tail(PAID, 1.2)]
    assert explained_late(book, edits, explained=[0]) == {"line": 4, "tail": 1.2}


def test_a_click_on_what_is_selected_already_takes_the_reason(book):
    keys = explained_late(book.motor(tail=1.2), [choose_tail(PAID, 1.2)], explained=[0])
    assert keys == {"line": 4, "tail": 1.2, "reason": {"tail": "Why"}}
