"""Treaties that cover a part of an origin, and amounts as booked, worked by hand."""

import pytest

from support import cell, notices

PANEL = {"counterparties": {"re": 1.0}}
HALF = {"type": "quota_share", "share": 0.5, **PANEL}
RISKS_OF_2025 = HALF | {"attaches": "inception", "start": "2025-01-01", "end": "2025-12-31"}
POLICIES = "segment,inception_date,expiry_date,written_premium\n"
CLAIMS = "segment,claim_id,inception_date,accident_date,transaction_date,paid\n"


def with_treaties(book, *treaties):
    return book.set(treaties=list(treaties), counterparties={"re": {"probability_of_default": 0}})


def ceded(book, column="reserve", **changes):
    return book.table("net_ultimates", **changes)[f"ceded_{column}"].to_list()


def underwriting_years(book, *treaties):
    """Each year costs 2,000. 2024 has 500 to pay, and 2025 has 600 on its accidents so far and 1,000 on later ones."""
    book.triangle("400 1500 2000 / 400 1500 / 400").motor(basis="underwriting")
    rows = "motor,2023,2500,2500\nmotor,2024,2500,2500\nmotor,2025,1250,2500\n"
    return with_treaties(book.source("premiums", "segment,origin,earned_premium,written_premium\n" + rows), *treaties)


def test_a_losses_occurring_treaty_that_starts_tomorrow_has_recovered_nothing(book):
    version = underwriting_years(book, HALF | {"start": "2026-01-01"}).run()
    assert version.table("net_ultimates")["ceded_ultimate"].to_list() == [0, 0, 0]
    assert not version.table("triangles").filter(measure="ceded_paid")["value"].to_numpy().any()
    assert not version.table("qrt_cells").filter(table="S.19.01.01.07")["value"].to_numpy().any()


def test_one_that_ends_today_takes_its_share_of_all_accidents_so_far_and_of_no_later_ones(book):
    owed = underwriting_years(book, HALF | {"end": "2025-12-31"}).table("counterparty_adjustment")
    assert dict(owed.select("provision", "recoverable").rows()) == pytest.approx({"claims": 550})


def test_its_ceded_triangle_has_nothing_before_its_start(book):
    version = underwriting_years(book, HALF | {"start": "2025-01-01"}).run()
    assert version.table("triangles").filter(measure="ceded_paid", origin="2024")["value"].to_list() == [0, 375]
    assert [cell(version, "S.19.01.01.07", "R0440", column) for column in ("C0600", "C0610")] == [0, 375]


@pytest.mark.parametrize(
    ("policies", "share"),
    [
        ("", 0.5),
        ("motor,2026-01-01,2026-12-31,1000\n", 1),  # a renewal shows the day on which the policies begin
        (
            "motor,2025-01-01,2025-12-31,1000\nmotor,2026-01-01,2026-12-31,1000\nmotor,2025-07-01,2026-06-30,1000\n",
            0.75,
        ),
        ("motor,2025-10-01,2026-09-30,1000\n", 0.25),
        ("motor,2025-01-01,2025-12-31,3000\nmotor,2025-07-01,2026-06-30,1000\n", 0.75 + 0.25 / 2),
    ],
)
def test_a_risks_attaching_treaty_goes_by_the_policies_inceptions_or_else_evenly(book, policies, share):
    with_treaties(book.triangle("400 1000 / 400"), RISKS_OF_2025).motor(loss_ratio=0.5)
    if policies:
        book.source("policies", POLICIES + policies)
    assert (ceded(book), ceded(book, "paid")) == (pytest.approx([0, 300 * share]), pytest.approx([0, 200 * share]))


def test_complete_policies_give_each_origin_its_own_share(book):
    rows = "motor,2024-01-01,2024-12-31,900\nmotor,2024-07-01,2025-06-30,600\nmotor,2025-01-01,2025-12-31,900\n"
    with_treaties(book.triangle("400 1000 / 400"), RISKS_OF_2025).motor(loss_ratio=0.5)
    book.source("policies", POLICIES + rows, complete_from="2024-01-01")
    assert ceded(book) == pytest.approx([0, 300 * 900 / 1200])


def yearly_claims(inceptions):
    """Each year's accidents are in September. They pay 400 at once and 600 a year later, shared by their inceptions."""
    rows = [
        f"motor,{year} {day},{day},{year}-09-01,{booked}-12-20,{paid / len(days)}\n"
        for year, days in inceptions.items()
        for day in days
        for booked, paid in ((year, 400), (year + 1, 600))
        if booked <= 2025
    ]
    return CLAIMS + "".join(rows)


@pytest.mark.parametrize("basis", ["accident", "underwriting"])
@pytest.mark.parametrize(
    ("earlier", "newest", "share"),
    [
        (["07-15"], ["07-15"], 1),
        (["07-14"], ["07-14"], 0),
        (["01-01"], ["01-01", "07-15"], 0.5),  # the book has a new renewal date
        (["01-01", "07-15"], ["01-01", "07-15", "07-16", "08-01"], 0.75),
    ],
)
def test_a_risks_attaching_treaty_goes_by_the_claims_inceptions_to_the_day(book, basis, earlier, newest, share):
    days = {year: [f"{year}-{day}" for day in (newest if year == 2025 else earlier)] for year in (2023, 2024, 2025)}
    with_treaties(book.claims(yearly_claims(days)), RISKS_OF_2025 | {"start": "2025-07-15"}).motor(basis=basis)
    book.source("premiums", "segment,origin,earned_premium,written_premium\nmotor,2025,1000,1000\n")
    assert ceded(book) == pytest.approx([0, 0, 300 * share])


def test_an_event_s_ibnr_stays_with_the_treaty_of_its_own_date(book):
    rows = "segment,claim_id,accident_date,transaction_date,paid,case_change,event_id\n"
    rows += "motor,A,2025-09-01,2025-12-20,100,0,\nmotor,S,2025-02-01,2025-03-01,100,100,S\n"
    event = {"name": "Storm", "event_id": "S", "reserve": 1000, "reason": "The adjuster's estimate"}
    with_treaties(book.claims(rows), HALF | {"end": "2025-06-30"}).motor(events=[event])
    assert ceded(book) == pytest.approx([500])


# As booked


def booked(book, premiums, **keys):
    """2025 has nothing reported and a reserve of 600. 2023 has ceded 20%, and 2024 40%."""
    cells = "motor,2023,0,400,80\nmotor,2023,1,1000,200\nmotor,2023,2,1000,200\n"
    cells += "motor,2024,0,400,160\nmotor,2024,1,1000,400\nmotor,2025,0,0,0\n"
    book.source("triangles", "segment,origin,development,paid,ceded_paid\n" + cells)
    book.source("premiums", "segment,origin,earned_premium,written_premium,ceded_premium\n" + premiums, **keys)
    book.motor(overrides=[{"origin": 2025, "reserve": 600, "reason": "Late claims"}])
    return with_treaties(book, {"type": "as_booked", **PANEL})


@pytest.mark.parametrize(
    ("premiums", "keys", "share", "words"),
    [
        ("motor,2025,1000,2000,600\nmotor,2024,1000,1000,0\n", {}, 0.3, "by the origin's ceded share of the premium"),
        ("motor,2025,1000,,600\n", {}, 0.6, "by the origin's ceded share of the premium"),
        ("motor,2025,1000,2000,600\n", {"ceded_basis": "earned"}, 0.6, "by the origin's ceded share of the premium"),
        ("motor,2025,1000,2000,\n", {}, 0.4, "by the ceded share of the nearest origins' claims"),
    ],
)
def test_an_origin_with_nothing_reported_cedes_by_its_premium_or_its_neighbours(book, premiums, keys, share, words):
    version = booked(book, premiums, **keys).run()
    assert version.table("net_ultimates")["ceded_reserve"].to_list() == pytest.approx([0, 0, 600 * share])
    assert f"Nothing is reported on origin 2025, so treaties.0 cedes its IBNR {words}" in notices(version)


def test_the_ceded_premium_is_a_share_of_the_written_premium_in_the_template(book):
    version = booked(book, "motor,2025,1000,2000,600\n").run()
    assert cell(version, "S.28.01.01.02", "R0050", "C0030") == pytest.approx(1400)


def test_a_written_basis_without_a_written_premium_is_refused(book):
    assert (
        "has a ceded_premium and no written_premium"
        in booked(book, "motor,2025,1000,,600\n", ceded_basis="written").refusal()
    )


def test_a_chain_ladder_on_a_booked_triangle_is_interpolated_within_the_year_as_the_gross_one_is(book):
    cells = {2023: [400, 900, 950], 2024: [400, 550], 2025: [40]}
    rows = [f"motor,{year},{age},{paid},{paid / 2}\n" for year, row in cells.items() for age, paid in enumerate(row)]
    book.source("triangles", "segment,origin,development,paid,ceded_paid\n" + "".join(rows))
    version = with_treaties(book, {"type": "as_booked", "ibnr": "chain_ladder", **PANEL}).run(
        valuation__date="2025-03-31"
    )
    net = version.table("net_ultimates")
    assert net["gross_reserve"][-1] > 100
    assert net["ceded_reserve"].to_list() == pytest.approx((net["gross_reserve"] / 2).to_list())
    assert '"additive" needs the ceded amounts in the claims' in book.refusal("--set", "treaties.0.ibnr=additive")
