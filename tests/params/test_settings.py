import codecs

import pytest

from support import cli, full_book, line, toml

MISTAKES = [
    ("segments.motor.loss_ratio=78", "segments.motor.loss_ratio: 78 is not between 0 and 5. For 78%, write 0.78."),
    ("defaults.enid_loading=2", "defaults.enid_loading: 2 is not between"),
    ("curve.flat=2.5", "curve.flat: 2.5 is not between"),
    ("treaties.0.share=30", "treaties.0.share: 30 is not between"),
    ("segments.motor.tail=102", "write 1.02"),
    ("segments.motor.tail=nan", "segments.motor.tail"),
    ("segments.motor.tail=true", "segments.motor.tail: true doesn't fit"),
    ("segments.motor.loss_ratio=78%", "without quotes or a % sign"),
    ("segments.motor.los_ratio=0.7", 'segments.motor.los_ratio: unknown key. Did you mean "loss_ratio"?'),
    ("defaults.tial=1.1", 'defaults.tial: unknown key. Did you mean "tail"?'),
    ("sources.claims.colums={}", 'Did you mean "columns"?'),
    ("sources.claims.columns.payd=x", 'Did you mean "paid"?'),
    ("segments.motor.corrections=fixes.csv", "It is a key of sources.claims"),
    ("treatys=[]", 'Did you mean "treaties"?'),
    ("treaties.0.shares=1", 'Did you mean "share"?'),
    ('treaties=[{type="gross_to_net",net_ratio={2023=0.6,2025=0.6},counterparties={re=1}}]', "no figure for 2024"),
    ("counterparties.re.country=UK", '"UK" is not a country'),
    ('segments.motor.premium_of={segment="Motor",share=1}', "Spell them alike"),
    ("segments.motor.selection=[{weights={auto=0.5,cape_cod=0.5}}]", "Set decay"),
    ("curve.currencies.SEK.volatility_adjustment=50", "that of [curve] is on"),
    ("segments.motor.line=30", "not a non-life line"),
    ("segments.motor.line=33", "annuities need sources.annuities"),
    ("segments.motor.grain=week", '"year", "half_year", "quarter" or "month"'),
    ("segments.motor.factors=[{development=0,factor=1.2}]", "segments.motor.factors.0.reason: this is missing"),
    ("treaties.0.counterparties.re=0.9", "treaties.0.counterparties: the shares add up to 0.9"),
    ("treaties.0.counterparties={ri=1.0}", '"ri" is unknown'),
    ('treaties.0.segments=["motr"]', 'Did you mean "motor"?'),
    ("treaties.5.share=0.1", "no such place"),
    ("counterparties.other={}", "give credit_quality_step"),
    ("valuation.date=2025-12-30", "not the last day of a month"),
    ("risk_margin.method=percentage", "needs percentage"),
    ("capital.catastrophe={gross=1,net=2}", "net is above gross"),
    ('valuation.ignore_segments=["motor"]', "also in valuation.ignore_segments"),
    ("segments.MOTOR.line=4", "only in letter case"),
    ("sources.claims.date_format=sometimes", "is not a date format"),
]


@pytest.mark.parametrize(("change", "words"), MISTAKES)
def test_a_mistake_is_refused_by_its_key(tmp_path, change, words):
    assert words in full_book(tmp_path).refusal("--set", change)


def test_all_mistakes_are_reported_together(book):
    message = book.motor(tial=1, loss_ratio=78).set(valuation={"currency": None}).refusal()
    assert len(message.splitlines()) == 3


def test_treaties_cannot_cede_more_than_all(tmp_path):
    book = full_book(tmp_path)
    assert "cede 120%" in book.set(treaties=book.document["treaties"] * 3).refusal()


def test_a_segment_overrides_the_defaults(book):
    book.triangle().set(defaults={"tail": 1.1, "enid_loading": 0.5}).motor(enid_loading=0.0)
    assert line(book.run())["claims_provision"] == pytest.approx(80 + 3 * 16.5)


def test_set_takes_toml_or_a_bare_word_and_reaches_into_a_source_given_as_a_path(book):
    book.claims().set(sources={"claims": "claims.csv"})
    changes = ["segments.motor.tail=1.1", "valuation.entity=Zürich Re", "sources.claims.control.rows=6"]
    result = book.cli("run", *(part for change in changes for part in ("--set", change)))
    assert "Zürich Re" in result.out
    assert "129.50" in result.out


@pytest.mark.parametrize(
    "save",
    [
        lambda text: codecs.BOM_UTF8 + text.encode(),
        lambda text: text.replace("\n", "\r\n").encode("utf-16"),
        lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
        lambda text: text.replace("\n", "\r").encode("cp1252"),
    ],
)
def test_settings_saved_by_windows_editors(book, save):
    book.triangle().set(valuation={"entity": "Zürich €"})
    assert book.write("valuation.toml", save(toml(book.document))).run().entity == "Zürich €"


@pytest.mark.parametrize("typed", ["2025-12-31", '"2025-12-31"', '"31.12.2025"', "'12/31/2025'", "2025-12-31T00:00:00"])
def test_the_date_with_or_without_quotes(book, typed):
    assert str(book.triangle().edit("valuation.toml", '"2025-12-31"', typed).run().date) == "2025-12-31"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('x = "C:\\Users\\me.csv"', "single quotes"),
        ("x = 0,78", "decimal point"),
        ("x = “a”", "curly"),
        ("[a", "line 2"),
    ],
)
def test_bad_toml_is_refused_with_its_line(book, text, words):
    message = book.write("valuation.toml", f"# first\n{text}\n").refusal()
    assert "valuation.toml, line 2" in message
    assert words in message


def test_a_windows_path_is_found(book):
    assert book.claims(name="data/claims.csv").set(sources={"claims": "data\\claims.csv"}).reserve() == pytest.approx(
        80
    )


def test_missing_settings_are_refused(tmp_path):
    result = cli("run", tmp_path)
    assert (result.status, "bestimate init" in result.err) == (1, True)


@pytest.mark.parametrize("command", ["run", "check", "plan"])
def test_more_segments_than_the_limit_are_refused_before_any_work(book, command):
    book.claims().set(segments={f"s{number}": {"line": 4} for number in range(5_000)})
    result = book.cli(command)
    assert (result.status, book.store.exists()) == (1, False)
    assert "there are 5,001, and a valuation takes up to 5,000" in result.err
