"""Parameters of the standard formula, from Delegated Regulation (EU) 2015/35. All are in per cent, as printed."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Segment:
    """A row of Annex II (non-life) or Annex XIV (health)."""

    lines: tuple[int, ...]  # of Annex I
    gross_premium_sigma: float
    reserve_sigma: float


# As first published, in the Official Journal L 12 of 17 January 2015.
SEGMENTS_OF_2016 = {
    "NL1": Segment((4, 16), 10, 9),
    "NL2": Segment((5, 17), 8, 8),
    "NL3": Segment((6, 18), 15, 11),
    "NL4": Segment((7, 19), 8, 10),
    "NL5": Segment((8, 20), 14, 11),
    "NL6": Segment((9, 21), 12, 19),
    "NL7": Segment((10, 22), 7, 12),
    "NL8": Segment((11, 23), 9, 20),
    "NL9": Segment((12, 24), 13, 20),
    "NL10": Segment((26,), 17, 20),
    "NL11": Segment((27,), 17, 20),
    "NL12": Segment((28,), 17, 20),
    "H1": Segment((1, 13), 5, 5),
    "H2": Segment((2, 14), 8.5, 14),
    "H3": Segment((3, 15), 8, 11),
    "H4": Segment((25,), 17, 20),
}

# As amended by Delegated Regulation (EU) 2019/981. The non-life rows are those of the consolidated Annex II. The health
# rows are those of Lloyd's standard formula workbook for 2020 and of the package `solvency2sf` 0.0.35.
SEGMENTS_OF_2020 = SEGMENTS_OF_2016 | {
    "NL6": Segment((9, 21), 19, 17.2),
    "NL7": Segment((10, 22), 8.3, 5.5),
    "NL8": Segment((11, 23), 6.4, 22),
    "H1": Segment((1, 13), 5, 5.7),
    "H3": Segment((3, 15), 9.6, 11),
    "H4": Segment((25,), 17, 17),
}

# Article 117(3): the adjustment of the premium sigma for non-proportional reinsurance. Other segments have 100.
NON_PROPORTIONAL_FACTORS = {"NL1": 80, "NL4": 80, "NL5": 80}

# Article 199(2), for the credit quality steps 0 to 6.
PROBABILITIES_OF_DEFAULT = (0.002, 0.01, 0.05, 0.24, 1.2, 4.2, 4.2)
