"""Other shapes of the same data."""

import polars as pl
import pytest

from published import triangles
from support import B_CLAIMS, CLAIMS_HEADER, SHARED, needs_shared, notices

BALANCES = "claim_id,segment,accident_date,transaction_date,paid,case_reserve\n" + (
    "A,motor,2023-03-15,2025-12-31,165,\nA,motor,2023-03-15,2023-12-31,100,70\nA,motor,2023-03-15,2024-12-31,150,20\n"
    "B,motor,2024-04-16,2024-12-31,100,60\nB,motor,2024-04-16,2025-12-31,150,10\nC,motor,2025-05-17,2025-12-31,100,55\n"
)


def test_balances_become_movements(book):
    version = book.claims(BALANCES, shape="balances", control={"paid": 415, "case_reserve": 65}).run()
    assert version.table("ultimates")["reserve"].sum() == pytest.approx(80)
    assert version.table("triangles").filter(measure="incurred")["value"].to_list() == [170, 170, 165, 160, 160, 155]


def test_single_payments_that_are_called_balances_get_a_notice(book):
    assert "paid to date falls" not in notices(book.claims(BALANCES, shape="balances").run())
    payments = BALANCES.replace(",165,", ",15,").replace(",150,", ",50,")
    assert "paid to date falls on 2 of 3 claims" in notices(book.claims(payments, shape="balances").run())


def test_two_balances_of_a_claim_on_one_date_are_refused(book):
    message = book.claims(BALANCES + "C,motor,2025-05-17,2025-12-31,90,55\n", shape="balances").refusal()
    assert 'line 8: claim "C" already has a balance at 2025-12-31, in claims.csv, line 7' in message


def test_balances_are_not_added_up_as_movements_in_silence(book):
    assert 'shape = "balances"' in book.claims(BALANCES).refusal()


def typed(recovery):
    return B_CLAIMS.replace("\n", ",Indemnity\n").replace("paid,Indemnity", "paid,payment_type") + (
        f"motor,2025-05-17,2025-06-01,30,ALAE\nmotor,2025-05-17,2025-06-01,{recovery},recovery\n"
    )


def test_payment_types_all_count_and_recoveries_are_deducted(book):
    assert '"ALAE" (1 row) is not one of indemnity, expense, recovery' in book.claims(typed(-10)).refusal()
    assert book.claims(typed(-10), payment_types={"alae": "expense"}).reserve() == pytest.approx(15 + 120 * 0.65)
    assert "recoveries_are_positive" in book.claims(typed(10)).refusal()
    assert book.claims(typed(10), recoveries_are_positive=True).reserve() == pytest.approx(15 + 120 * 0.65)


def test_an_empty_payment_is_nil_only_if_the_settings_say_so(book):
    assert book.claims(B_CLAIMS + "motor,2025-05-17,2025-06-01,\n", empty_paid_is_zero=True).reserve() == pytest.approx(
        80
    )


CELLS = [(2023, 0, 100), (2023, 1, 150), (2023, 2, 165), (2024, 0, 100), (2024, 1, 150), (2025, 0, 100)]


@pytest.mark.parametrize(
    "label",
    [
        lambda origin, age: f"{origin},{origin + age}",
        lambda origin, age: f"{origin},{origin + age}-12-31",
        lambda origin, age: f"01/01/{origin},31/12/{origin + age}",
        lambda origin, age: f"{origin}.0,{origin + age}12",
        lambda origin, age: f"AY {origin},{12 * age + 12}",
    ],
)
def test_development_as_a_calendar_year_a_date_or_months(book, label):
    rows = "".join(f"motor,{label(origin, age)},{paid}\n" for origin, age, paid in CELLS)
    assert book.source("triangles", "segment,origin,development,paid\n" + rows).reserve() == pytest.approx(80)


def test_a_wide_triangle_by_calendar_year(book):
    assert book.triangle(
        "origin,2023,2024,2025\n2023,100,150,165\n2024,,100,150\n2025,0,0,100\n"
    ).reserve() == pytest.approx(80)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("origin,3,6\n2024,100,150\n2025,100,\n", "no diagonal at the valuation date"),
        ("origin,2024-06-30,2025-06-30\n2024,100,150\n2025,,100\n", "no diagonal at the valuation date"),
        ("2023,100,150,165\n2024,100,150,\n2025,100,,\n", "no header"),
        ("origin,0,1,2+\n2023,100,150,165\n2024,100,150,\n2025,100,,\n", '"2+" is not written like'),
        ("origin,0,1,\n2023,100,150,165\n2024,100,150,\n2025,100,,\n", "stands under no header"),
    ],
)
def test_a_triangle_that_would_be_misread_is_refused(book, rows, words):
    assert words in book.triangle(rows).refusal()


def test_measures_stacked_in_one_column(book):
    rows = "".join(
        f"{series},{origin},{age},{paid * times}\n"
        for series, times in (("Paid", 1), ("inc", 2), ("x", 9))
        for origin, age, paid in CELLS
    )
    book.source(
        "triangles",
        "kind,origin,development,value\n" + rows,
        columns={"series": "kind"},
        constants={"segment": "motor"},
    )
    assert 'the series "inc" is unknown' in book.refusal()
    version = book.set(sources={"triangles": {"series": {"inc": "incurred", "x": "ignore"}}}).run()
    assert dict(version.table("triangles").group_by("measure").agg(pl.sum("value")).rows()) == {
        "paid": 765,
        "incurred": 1530,
    }


@pytest.mark.parametrize(
    ("grain", "days", "origins", "times"),
    [
        ("half_year", ["2024-07-01", "2025-06-30", "2025-07-01"], ["2024H2", "2025H1", "2025H2"], (0.25, 0.75)),
        ("month", ["2025-10-31", "2025-11-01", "2025-12-31"], ["2025-10", "2025-11", "2025-12"], (1 / 24, 3 / 24)),
    ],
)
def test_half_years_and_months(book, grain, days, origins, times):
    steps = [(0, 0, 100), (0, 1, 50), (0, 2, 15), (1, 1, 100), (1, 2, 50), (2, 2, 100)]
    book.claims(
        CLAIMS_HEADER + "".join(f"motor,{days[accident]},{days[booked]},{paid}\n" for accident, booked, paid in steps)
    )
    version = book.motor(grain=grain).set(curve={"flat": 0.1}).run()
    assert version.table("ultimates")["origin"].to_list() == origins
    assert version.table("cash_flows")["discounted"].sum() == pytest.approx(65 / 1.1 ** times[0] + 15 / 1.1 ** times[1])


def test_a_segment_map_joins_product_codes(book):
    rows = B_CLAIMS.replace("motor,2023", "010,2023").replace("motor,2024", " Fleet ,2024")
    assert book.claims(rows, segment_map={"010": "motor", "FLEET": "motor"}).reserve() == pytest.approx(80)


def test_currencies_are_never_summed(book):
    rows = B_CLAIMS.replace("\n", ",eur\n").replace("paid,eur", "paid,currency")
    assert book.claims(rows).reserve() == pytest.approx(80)
    assert (
        'line 4: segment "motor" has 1 row in the currency "SEK"'
        in book.claims(rows.replace("15,eur", "15,SEK")).refusal()
    )


def test_premiums_by_origin(book):
    rows = "segment,origin,earned_premium\nmotor,2024,200\nmotor,2025,210\nmotor,2025,210\nmotor,2026,5\n"
    assert book.triangle().source("premiums", rows).table("premiums")["earned_premium"].to_list() == [200, 210]
    assert "line 6: origin 2024" in book.source("premiums", rows + "motor,2024,7\n").refusal()


DATA = SHARED / "data"


@needs_shared
def test_prism_loads_with_its_two_date_formats(book):
    names = {
        "accident_date": "AccidentDate",
        "report_date": "ReportDate",
        "transaction_date": "PaymentDate",
        "segment": "Line",
    }
    book.set(
        sources={"claims": {"path": DATA / "claims/prism.csv.gz", "columns": names}}, valuation={"date": "2017-12-31"}
    )
    home = {"line": 7, "factors": [{"development": 0, "factor": 2, "reason": "nothing is paid in the first year"}]}
    version = book.set(segments={"motor": None, "auto": {"line": 5}, "home": home}).run()
    file = pl.read_csv(DATA / "claims/prism.csv.gz", infer_schema_length=None)
    assert version.table("ultimates")["paid"].sum() == pytest.approx(
        file.filter(pl.col("PaymentDate") < "2018")["Paid"].sum()
    )
    assert version.table("claims")["report_date"].equals(file["ReportDate"].str.to_date("%m/%d/%Y"))


def by_series(*segments):
    return {
        f"{segment}_{short}": {"segment": segment, "measure": measure}
        for segment in segments
        for short, measure in (("paid", "paid"), ("incur", "incurred"))
    }


FRENCH = {"series": by_series("damage", "body", "total")}
ONE = {"constants": {"segment": "all"}}
VALUES = {**ONE, "columns": {"paid": "values"}}
FRIEDLAND = {"origin": "Accident Year", "development": "Calendar Year"}


def friedland(paid):
    return {**ONE, "columns": {**FRIEDLAND, "paid": paid}}


PUBLIC_TRIANGLES = {
    "european/fretri1TPL9207": {**ONE, "series": {"paid": "paid"}},
    **{f"european/fretri{name}": FRENCH for name in ("1auto9605", "2auto9605", "3auto9605", "4auto9403")},
    "european/nortritpl8800": {
        **ONE,
        "series": {
            "paidbydel": "paid",
            "incurbydel": "incurred",
            **dict.fromkeys(("countbyrepdel", "incurbyrepdel", "paidbyrepdel"), "ignore"),
        },
    },
    "european/freclaimset2motor_triangles": {
        **ONE,
        "columns": {
            "development": "valuation",
            "paid": "gross_paid",
            "incurred": "gross_incurred",
            "reported_count": "reported",
        },
    },
    **{f"classic/{name}": VALUES for name in ("raa", "genins", "abc", "mortgage", "mw2008", "mw2014", "ukmotor")},
    "classic/auto": {"columns": {"segment": "lob"}},
    "classic/liab": {"columns": {"segment": "lob", "paid": "values"}},
    "classic/usaa": ONE,
    **{
        f"classic/friedland_{name}": friedland("Paid Claims")
        for name in ("auto_salsub", "berq_sher_auto", "wc_self_insurer", "xyz_auto_bi")
    },
    **{f"classic/friedland_{name}": friedland("Gross Reported Claims") for name in ("qs", "xol")},
    "classic/mcl": ONE,
    "classic/berqsherm": {
        "columns": {
            "segment": "LOB",
            "origin": "AccidentYear",
            "development": "DevelopmentYear",
            "reported_count": "Reported",
            "closed_count": "Closed",
        }
    },
    "classic/friedland_us_industry_auto": {
        **ONE,
        "columns": {
            "origin": "Accident Year",
            "development": "Calendar Year",
            "paid": "Paid Claims",
            "incurred": "Reported Claims",
        },
    },
}


@needs_shared
@pytest.mark.parametrize("name", PUBLIC_TRIANGLES)
def test_a_public_triangle_loads_through_settings_alone_with_the_files_totals(book, name):
    path = DATA / "triangles" / f"{name}.csv"
    keys = PUBLIC_TRIANGLES[name]
    file = pl.read_csv(path, infer_schema_length=None)
    columns = keys.get("columns", {})
    totals = {}
    if "series" in keys:
        for series, meaning in keys["series"].items():
            meaning = meaning if isinstance(meaning, dict) else {"segment": "all", "measure": meaning}
            if meaning["measure"] != "ignore":
                totals[meaning["segment"], meaning["measure"]] = file.filter(series=series)["value"].sum()
    else:
        file = file.with_columns(segment=pl.col(columns["segment"]) if "segment" in columns else pl.lit("all"))
        file = file.rename({theirs: ours for ours, theirs in columns.items() if ours != "segment"}).rename(str.lower)
        for measure in {"paid", "incurred", "reported_count", "closed_count"} & {*file.columns}:
            totals |= {
                (segment, measure): total for segment, total in file.group_by("segment").agg(pl.sum(measure)).rows()
            }
    book.set(sources={"triangles": {"path": path, **keys}}, valuation={"date": f"{file['origin'].max()}-12-31"})
    version = book.set(segments={"motor": None, **{segment: {"line": 4} for segment, _ in totals}}).run()
    loaded = version.table("triangles").group_by("segment", "measure").agg(pl.sum("value"))
    assert {(segment, measure): total for segment, measure, total in loaded.rows()} == pytest.approx(totals)


STACKED = {**ONE, "series": {"paid": "paid", **dict.fromkeys(("inc", "incur", "nb", "expo", "infl"), "ignore")}}
HALF_YEARS = {"origin": "Accident Half-Year", "development": "Calendar Half-Year", "paid": "Paid Claims"}
INCREMENTS = {"cumulative": False}


def public(book, name, keys, day, **segment):
    source = {"path": DATA / "triangles" / f"{name}.csv", **keys}
    if "constants" in keys:
        book.set(sources={"triangles": source})
    else:
        segment["paid_triangle"] = source
    return book.set(valuation={"date": day}, segments={"motor": None, "all": {"line": 4, **segment}})


@needs_shared
def test_yearly_origins_by_quarter_load_at_their_last_diagonal(book):
    version = public(book, "classic/quarterly", ONE, "2006-03-31").run()
    file = pl.read_csv(DATA / "triangles/classic/quarterly.csv").filter(development="2006-01").sort("origin")
    assert version.table("ultimates")["paid"].to_list() == file["paid"].to_list()
    assert "interpolated" not in notices(version)


@needs_shared
def test_half_years_with_incurred_claims_and_a_paid_diagonal_load(book):
    keys = {**ONE, "columns": HALF_YEARS | {"incurred": "Reported Claims"}}
    segment = {"grain": "half_year", "measure": "incurred", "pattern": [0.8, 0.98, 1]}
    ultimates = public(book, "classic/friedland_auto_freq_sev", keys, "2008-06-30", **segment).run().table("ultimates")
    assert ultimates.select("origin", "paid", "case_reserve").row(-1) == ("2008H1", 11_833_000, 14_072_137 - 11_833_000)


def test_a_bare_matrix_gives_the_chain_ladder_reserve_of_wuthrich_and_merz(book):
    """Table 2.3 of their Stochastic Claims Reserving Methods in Insurance has 6,047,061, from unrounded claims."""
    rows = [row.split() for row in triangles.WUTHRICH_AND_MERZ.rows.split("/")]
    without_labels = "".join(";".join(row + [""] * (len(rows) - len(row))) + "\n" for row in rows)
    book.triangle(without_labels).motor(paid_triangle={"first_origin": 2016})
    assert book.reserve() == pytest.approx(6_047_061, abs=5)


@needs_shared
@pytest.mark.parametrize(
    ("name", "keys", "year", "rows"),
    [
        ("classic/m3ir5", VALUES | INCREMENTS, 1991, pl.col("values").sum()),
        (
            "classic/austri1autoBI7895",
            STACKED | INCREMENTS | {"keep_only": {"series": "paid"}},
            1995,
            pl.col("value").filter(pl.col("series") == "paid").sum(),
        ),
        (
            "european/swtri1auto",
            STACKED | {"first_origin": 2016},
            2025,
            pl.col("value").filter(pl.col("series") == "paid", pl.col("origin") + pl.col("development") == 11).sum(),
        ),
        (
            "classic/usmedclaim_monthly",
            INCREMENTS | {"columns": {"origin": "month"}, "first_origin": "2023-01"},
            2025,
            pl.sum_horizontal(pl.col("^DY.*$").sum()),
        ),
    ],
)
def test_the_other_public_triangles_load_with_all_that_they_have_paid(book, name, keys, year, rows):
    paid = pl.read_csv(DATA / "triangles" / f"{name}.csv", infer_schema_length=None).select(rows).item()
    assert public(book, name, keys, f"{year}-12-31").run().table("ultimates")["paid"].sum() == pytest.approx(paid)


@needs_shared
def test_a_file_of_exposures_is_no_triangle(book):
    book = public(book, "european/freclaimset2motor_exposures", ONE, "2014-12-31")
    assert 'there is no column "development"' in book.refusal()
