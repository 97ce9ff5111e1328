"""Tells from a title or a header which measure it seems to name."""

import re

from ..tabular.layout import as_words

# Figures that are worked out from the measures, or that are of something else.
NO_MEASURE = (
    r"\bratio|factor|faktor|ldf|cdf|\bata\b|age to age|link|sever|average|mean|frequen|\brate|pattern|percent|%"
    r"|ultimate|ibnr|not (enough )?reported|best estimate|project|forecast|premium|prämie|exposure|salvage"
    r"|\bnet\b|netto|discount"
)
COUNT = r"\bcount(s|\b)|number|\bnb\b|\bno of|anzahl|nombre|closed with|^(reported|closed)$"
CEDED = r"ceded|reinsur|recoverab|cédé|rückvers"
# The first pattern that matches gives the measure, since "paid + outstanding" is incurred.
AMOUNTS = {
    "incurred": r"incur|\binc\b|paid ?(\+|plus|and) ?(out|case|os\b)|aufwand|\bcharges?\b|reported(?! but)",
    "case_reserve": r"outstand|\bo ?/? ?s\b|\bcase\b|reserve|rbns|not settled|r(ü|ue)ckst|provision|riserv|\bpsap\b",
    "paid": r"paid|payment|zahl|pay[eé]|paiement|r[eè]glement|paga|betaal",
}


def is_worked_out(title: str) -> bool:
    """Whether the title is that of factors, ultimates or the like. Claims net of recoveries are still claims."""
    return bool(re.search(NO_MEASURE, re.sub(r"net of (recover|salv|subro).*", "", as_words(title))))


def measure_named(title: str) -> str | None:
    """None if the title names no measure.

    >>> [measure_named(title) for title in ("Case Outstanding", "Reported Claim Counts", "Paid Severities")]
    ['case_reserve', 'reported_count', None]
    """
    if is_worked_out(title):
        return None
    words = as_words(title)
    if re.search(COUNT, words):
        if re.search("closed|settled", words):
            return "closed_count"
        return "reported_count" if re.search("report|notif|meld", words) else None
    measure = next((name for name, pattern in AMOUNTS.items() if re.search(pattern, words)), None)
    if re.search(CEDED, words):
        return f"ceded_{measure}" if measure in ("paid", "incurred") else None
    return measure
