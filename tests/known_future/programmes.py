"""Some programmes of reinsurance, and what they truly recover: each treaty applied to each claim's amount.

Nothing here uses bestimate. To add a programme, list its treaties in `PROGRAMMES`, as `valuation.toml` has them.
"""

from datetime import date

import polars as pl

BOOKED_SHARE = 0.3
PREMIUM_OF_LAYER = 40_000
# Under a layer per event, a large claim and a small one of each month are one flood.
FLOOD = pl.col("claim_id").str.extract("^(?:large at once|reopens) (.*)")


def quota_share(share=0.4, **keys):
    return {"type": "quota_share", "share": share, **keys}


def layer(retention=12_000, limit=15_000, **keys):
    return {"type": "excess_of_loss", "retention": retention, "limit": limit, **keys}


UNTIL_2025 = {"end": date(2025, 7, 14)}
FROM_2025 = {"start": date(2025, 7, 15)}
BY_INCEPTION = {"attaches": "inception"}
# The insurer's large claims lie above 10,000, and its ordinary ones below 1,000.
PROGRAMMES = {
    "quota share": [quota_share()],
    "quota share by loss date": [quota_share(0.5, end=date(2025, 8, 31)), quota_share(0.2, start=date(2026, 2, 1))],
    "quota share by inception": [
        quota_share(0.5, **UNTIL_2025, **BY_INCEPTION),
        quota_share(0.2, **FROM_2025, **BY_INCEPTION),
    ],
    "gross to net": [{"type": "gross_to_net", "net_ratio": {"2023": 0.9, "2024": 0.6, "2025": 0.8}}],
    "as booked": [{"type": "as_booked"}],
    "as booked, with an earned ceded premium": [{"type": "as_booked"}],
    "layer as booked": [{"type": "as_booked", "ibnr": "additive"}],
    "layer": [layer()],
    "layer per unit of premium": [layer(ibnr_volume="premium")],
    "layer per unit of gross ultimate": [layer(ibnr_volume="gross_ultimate")],
    "layer set by hand, then quota share": [layer(ibnr="none"), quota_share()],
    "layer below the large claims": [layer(200, 11_000, share=0.8)],
    "layer per event": [layer(per="event", retention=10_500)],
    "layer by loss date": [layer(**UNTIL_2025), layer(18_000, **FROM_2025)],
    "layer by inception": [layer(**UNTIL_2025, **BY_INCEPTION), layer(18_000, **FROM_2025, **BY_INCEPTION)],
    "layer with annual terms": [
        layer(
            start=date(2018, 4, 1),
            annual_deductible=50_000,
            reinstatements=[0] * 4 + [1] * 8,
            base_premium=PREMIUM_OF_LAYER,
        )
    ],
    "quota share, then layer": [quota_share(0.25, **UNTIL_2025, **BY_INCEPTION), layer()],
    "layer, then quota share": [layer(), quota_share(**FROM_2025)],
    "layer from nil by ratio": [layer(0, None, ibnr="ratio")],
    "layer from nil by chain ladder": [layer(0, None, ibnr="chain_ladder")],
}
NEED_PREMIUMS = ("as booked, with an earned ceded premium", "layer per unit of premium")


def booked_part(programme, amount):
    """What the insurer's reinsurance system books on a claim's cumulative amount."""
    if programme == "layer as booked":
        return (amount - 12_000).clip(0, 15_000)
    return BOOKED_SHARE * amount


def ceded(programme, claims, amount):
    """What each treaty takes of the claims, in all. `claims` has their dates, their `year` and the amount's column.

    The treaties of one type stand side by side, and the next type applies to what they leave.
    """
    left = claims[amount]
    subject = left
    totals = []
    previous_type = None
    for treaty in PROGRAMMES[programme]:
        if treaty["type"] != previous_type:
            subject = left
        previous_type = treaty["type"]
        day = claims["inception_date" if treaty.get("attaches") == "inception" else "accident_date"]
        is_covered = day.is_between(treaty.get("start", date.min), treaty.get("end", date.max))
        taken = _taken(programme, treaty, subject, claims) * is_covered
        left = left - taken
        totals.append(_by_treaty_year(treaty, taken, day).sum() if "annual_deductible" in treaty else taken.sum())
    return sum(totals)


def reinstatement_premium(programme, claims, amount):
    """Of the one programme with annual terms, whose first four reinstatements are free and the next eight at 100%."""
    (treaty,) = PROGRAMMES[programme]
    by_year = _by_treaty_year(treaty, _taken(programme, treaty, claims[amount], claims), claims["accident_date"])
    return PREMIUM_OF_LAYER * (by_year / treaty["limit"] - 4).clip(0, 8).sum()


def _taken(programme, treaty, subject, claims):
    if treaty["type"] == "quota_share":
        return treaty["share"] * subject
    if treaty["type"] == "as_booked":
        return booked_part(programme, subject)
    if treaty["type"] == "gross_to_net":
        ratios = {int(year): ratio for year, ratio in treaty["net_ratio"].items()}
        return (1 - claims["year"].clip(upper_bound=max(ratios)).replace_strict(ratios, default=1.0)) * subject
    if treaty.get("per") == "event":
        loss = claims.with_columns(subject=subject).select(pl.sum("subject").over(pl.coalesce(FLOOD, "claim_id")))[
            "subject"
        ]
        return ((loss - treaty["retention"]).clip(0, treaty["limit"]) * subject / loss).fill_nan(0)
    return treaty.get("share", 1) * (subject - treaty["retention"]).clip(0, treaty["limit"])


def _by_treaty_year(treaty, taken, day):
    year = day.dt.year() - (day.dt.month() < treaty["start"].month)
    in_layer = pl.DataFrame({"year": year, "taken": taken}).group_by("year").sum()["taken"]
    return (in_layer - treaty["annual_deductible"]).clip(0, treaty["limit"] * (1 + len(treaty["reinstatements"])))
