"""An edit changes its own lines of the file and no others, however the file is laid out."""

import tomllib

import pytest

from bestimate.errors import InputError
from bestimate.workbench.toml_text import rewritten
from support import merged

STRIKE = {"origin": 2023, "reason": "A strike"}
FLOOD = {"origin": 2024, "reason": 'The "flood"'}
STRIKE_TEXT = '{ origin = 2023, reason = "A strike" }'
FLOOD_TEXT = '{ origin = 2024, reason = "The \\"flood\\"" }'


def motor(**keys):
    return {"segments": {"motor": keys}}


def after(text, changes):
    old = tomllib.loads(text)
    return rewritten(text.encode(), old, merged(old, changes), "valuation.toml").decode()


# A line that begins with + is added by the edit, and one that begins with - is removed.
LAYOUTS = {
    "a key goes above the comments of the next table": (
        motor(tail=1.05),
        "[segments.motor]\nline = 4  # liability\n+tail = 1.05\n\n# The curve\n[curve]\nflat = 0.02\n",
    ),
    "a value keeps its comment": (
        motor(tail=1.05),
        "[segments.motor]\n-tail = 1.10  # annuities\n+tail = 1.05  # annuities\nline = 4\n",
    ),
    "a key is removed": (motor(tail=None), "[segments.motor]\n# Why\n-tail = 1.1\nline = 4\n"),
    "dotted keys": (
        motor(tail=1.05),
        "segments.motor.line = 4\n+segments.motor.tail = 1.05\nsegments.hull.line = 5\ncurve.flat = 0.02\n",
    ),
    "an inline table keeps its spelling": (
        motor(tail=1.05),
        "[segments]\n-motor = { 'line' = 4, limit = 1_000 }  # one\n"
        "+motor = { 'line' = 4, limit = 1_000, tail = 1.05 }  # one\n",
    ),
    "a key goes above the tables of the segment": (
        motor(tail=1.05),
        "[segments.motor]\nline = 4\n+tail = 1.05\n\n[segments.motor.large_claims]\nthreshold = 100\n",
    ),
    "tables out of order": (
        motor(large_claims={"tail": 1.05}),
        "[segments.motor]\nline = 4\n\n[curve]\nflat = 0.02\n\n"
        "[segments.motor.large_claims]\nthreshold = 1\n+tail = 1.05\n",
    ),
    "a second entry puts each on a line": (
        motor(exclude=[STRIKE, FLOOD]),
        f"[segments.motor]\n-exclude = [{STRIKE_TEXT}]\n+exclude = [\n+    {STRIKE_TEXT},\n+    {FLOOD_TEXT},\n+]\n",
    ),
    "an entry keeps its comments": (
        motor(exclude=[STRIKE, FLOOD]),
        f"[segments.motor]\nexclude = [\n  # Agreed\n  {STRIKE_TEXT},  # in May\n+  {FLOOD_TEXT},\n]\n",
    ),
    "a list of tables grows": (
        {"accepted": [STRIKE, {"origin": 2024}]},
        '[[accepted]]\norigin = 2023\nreason = "A strike"\n\n+[[accepted]]\n+origin = 2024\n+\n# The curve\n[curve]\n',
    ),
    "a list of tables shrinks": (
        {"accepted": [{"origin": 2023}]},
        "[[accepted]]\norigin = 2023\n\n-[[accepted]]\n-origin = 2024\n-\n# The curve\n[curve]\n",
    ),
    "a list of tables goes": (
        motor(exclude=None),
        "[segments.motor]\nline = 4\n\n-[[segments.motor.exclude]]\n-origin = 2024\n-\n# The curve\n[curve]\n",
    ),
    "a list whose entries stand apart stays as it is": (
        motor(tail=1.05),
        "[segments.motor]\nline = 4\n+tail = 1.05\n\n# One\n[[treaties]]\nshare = 0.1\n[treaties.terms]\nday = 1\n\n"
        "# Home\n[segments.home]\nevent = { day = 2024-02-20 }\n\n# Two\n[[treaties]]\nshare = 0.2\n\n# End\n[end]\n",
    ),
    "a list whose entries stand apart loses one and gains one": (
        {"accepted": [{"origin": 2}, {"origin": 3}]},
        "# One\n-[[accepted]]\n-origin = 1\n-\n# Home\n[segments.home]\nline = 7\n\n# Two\n[[accepted]]\norigin = 2\n\n"
        "+[[accepted]]\n+origin = 3\n+\n# Curve\n[curve]\n",
    ),
    "a table of its own gives way to a value": (
        motor(tail=1.05, reason={"tail": "New"}),
        "[segments.motor]\nline = 4\n+tail = 1.05\n[curve]\nflat = 0\n-[segments.motor.tail]\n-method = 'bondy'\n"
        "[segments.motor.reason]\nlast = 'Old'\n+tail = \"New\"\n",
    ),
    "a text with a line like a heading": (
        motor(tail=1.05),
        "[segments.motor]\ncommentary = '''\n[1]\n[see the note]\n'''\n+tail = 1.05\n[curve]\n",
    ),
    "a list of tables begins": (
        {"accepted": [{"origin": 2023}]},
        "[curve]\nflat = 0.02\n+\n+[[accepted]]\n+origin = 2023\n",
    ),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_only_the_edit_s_own_lines_change(layout):
    changes, marked = LAYOUTS[layout]
    lines = marked.splitlines(keepends=True)
    before = "".join(line.removeprefix("-") for line in lines if not line.startswith("+"))
    assert after(before, changes) == "".join(line.removeprefix("+") for line in lines if not line.startswith("-"))


def test_a_file_from_windows_keeps_its_line_ends_and_its_mark():
    text = "# Söder\r\n[segments.motor]\r\nline = 4\r\n"
    written = rewritten(text.encode("utf-8-sig"), motor(line=4), motor(line=4, tail=1.05), "valuation.toml")
    assert written == f"{text}tail = 1.05\r\n".encode("utf-8-sig")


def test_a_layout_that_would_be_reordered_is_refused():
    entry = "[[segments.motor.exclude]]\norigin = 2023\n"
    text = f"{entry}[segments.motor.reason]\ntail = 'Old'\n{entry}"
    with pytest.raises(InputError, match="keep the entries of each of its lists together"):
        after(text, motor(exclude=[STRIKE], reason={"tail": "New"}))


def test_a_reason_stays_one_text_whatever_it_holds():
    reason = "a\"\n[curve]\nflat = 1 # ''' \\ \t€"
    text = after("[segments.motor]\nline = 4\n", motor(reason={"tail": reason}))
    assert tomllib.loads(text) == motor(line=4, reason={"tail": reason})
