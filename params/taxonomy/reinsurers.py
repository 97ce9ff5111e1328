"""The closed lists of S.31.01, each entry with its member in EIOPA's taxonomy. See NOTICE.md."""

from typing import Literal, NamedTuple

ReinsurerType = Literal[
    "life_insurer",
    "non_life_insurer",
    "composite_insurer",
    "captive_insurer",
    "internal_reinsurer",
    "external_reinsurer",
    "captive_reinsurer",
    "special_purpose_vehicle",
    "pool",
    "state_pool",
]


class ListEntry(NamedTuple):
    number: int  # in the template's instructions
    member: str


REINSURER_TYPES: dict[str, ListEntry] = {
    "life_insurer": ListEntry(1, "s2c_SE:x97"),
    "non_life_insurer": ListEntry(2, "s2c_SE:x98"),
    "composite_insurer": ListEntry(3, "s2c_SE:x99"),
    "captive_insurer": ListEntry(4, "s2c_SE:x100"),
    "internal_reinsurer": ListEntry(5, "s2c_SE:x46"),
    "external_reinsurer": ListEntry(6, "s2c_SE:x24"),
    "captive_reinsurer": ListEntry(7, "s2c_SE:x73"),
    "special_purpose_vehicle": ListEntry(8, "s2c_SE:x80"),
    "pool": ListEntry(9, "s2c_SE:x69"),
    "state_pool": ListEntry(10, "s2c_SE:x101"),
}

WORST_STEP = 6
UNRATED = 9
CREDIT_QUALITY_STEPS = {step: f"s2c_BR:x{22 + step}" for step in range(WORST_STEP + 1)} | {UNRATED: "s2c_BR:x29"}

# The instruction asks for the parent of an agency's companies. Taxonomy 2.10.0 lists only the companies.
_PARENT_AGENCIES = {"AM Best": "s2c_SE:x189", "Fitch": "s2c_SE:x176", "Moody's": "s2c_SE:x177", "S&P": "s2c_SE:x178"}
_AGENCIES = {
    "AM Best": "s2c_SE:x185",
    "Fitch": "s2c_SE:x190",
    "S&P": "s2c_SE:x179",
    "Moody's Cyprus": "s2c_SE:x149",
    "Moody's France": "s2c_SE:x150",
    "Moody's Deutschland": "s2c_SE:x151",
    "Moody's Italia": "s2c_SE:x152",
    "Moody's España": "s2c_SE:x153",
    "Moody's Nordics": "s2c_SE:x184",
    "ARC": "s2c_SE:x139",
    "Assekurata": "s2c_SE:x138",
    "BCRA": "s2c_SE:x133",
    "Capital Intelligence": "s2c_SE:x159",
    "Cerved": "s2c_SE:x162",
    "Creditreform": "s2c_SE:x134",
    "CRIF": "s2c_SE:x158",
    "DBRS": "s2c_SE:x186",
    "Egan-Jones": "s2c_SE:x170",
    "EthiFinance": "s2c_SE:x180",
    "GBB": "s2c_SE:x137",
    "HR Ratings": "s2c_SE:x168",
    "Inbonis": "s2c_SE:x191",
    "Japan Credit Rating": "s2c_SE:x132",
    "Kroll": "s2c_SE:x181",
    "modeFinance": "s2c_SE:x171",
    "Nordic Credit Rating": "s2c_SE:x183",
    "Scope": "s2c_SE:x135",
    "Other": "s2c_SE:x174",
}
AGENCY_NAMES = tuple(_PARENT_AGENCIES | _AGENCIES)


def agency_to_file(name: str, taxonomy_version: str) -> str | None:
    """The agency's parent, where the taxonomy has it. None if the taxonomy has no entry for the agency."""
    listed = rating_agencies(taxonomy_version)
    for parent in _PARENT_AGENCIES:
        if name.startswith(parent) and parent in listed:
            return parent
    return name if name in listed else None


def rating_agencies(taxonomy_version: str) -> dict[str, str]:
    """Each agency's member in one taxonomy, by the agency's name."""
    if taxonomy_version == "2.8.2":
        return _AGENCIES | _PARENT_AGENCIES
    return _AGENCIES
