"""Triangles from the literature. Each has a line for each origin, oldest first."""

from dataclasses import dataclass

from support import matrix


@dataclass(frozen=True)
class Triangle:
    source: str
    table: str
    is_cumulative: bool = True

    @property
    def rows(self):
        """As `100 150 / 100`, which is how a test's book takes a triangle."""
        return " / ".join(self.table.strip().splitlines())

    @property
    def cumulative(self):
        amounts = matrix(self.rows)
        return amounts if self.is_cumulative else amounts.cumsum(axis=1)


MACK_1993 = 'Mack (1993), "Distribution-free calculation of the standard error of chain ladder reserve estimates"'
QUARG_AND_MACK_2004 = 'Quarg and Mack (2004), "Munich chain ladder"'

# Facultative reinsurance of general liability, for the origins 1981 to 1990.
RAA = Triangle(
    source=(
        'Reinsurance Association of America (1991), "Historical loss development study", page 96, '
        'as quoted by Mack (1994), "Which stochastic model is underlying the chain ladder method?"'
    ),
    table="""
        5012  8269 10907 11805 13539 16181 18009 18608 18662 18834
         106  4285  5396 10666 13782 15599 15496 16169 16704
        3410  8992 13873 16141 18735 22214 22863 23466
        5655 11555 15766 21266 23425 26083 27067
        1092  9565 15836 22169 25955 26180
        1513  6445 11702 12935 15852
         557  4020 10946 12314
        1351  6947 13112
        3133  5395
        2063
    """,
)

TAYLOR_AND_ASHE = Triangle(
    source=f'Taylor and Ashe (1983), "Second moments of estimates of outstanding claims", as Table 1 of {MACK_1993}',
    table="""
        357848 1124788 1735330 2218270 2745596 3319994 3466336 3606286 3833515 3901463
        352118 1236139 2170033 3353322 3799067 4120063 4647867 4914039 5339085
        290507 1292306 2218525 3235179 3985995 4132918 4628910 4909315
        310608 1418858 2195047 3757447 4029929 4381982 4588268
        443160 1136350 2128333 2897821 3402672 3873311
        396132 1333217 2180715 2985752 3691712
        440832 1288463 2419861 3483130
        359480 1421128 2864498
        376686 1363294
        344014
    """,
)

# Mortgage guarantees. Cipra and Hendrych repeat the triangle as their Table 5, with 467,599 for 476,599.
MORTGAGE = Triangle(
    source=f"Sanders (1990), as Table 4 of {MACK_1993}",
    table="""
        58046 127970  476599 1027692 1360489 1647310 1819179 1906852 1950105
        24492 141767  984288 2142656 2961978 3683940 4048898 4115760
        32848 274682 1522637 3203427 4445927 5158781 5342585
        21439 529828 2900301 4999019 6460112 6853904
        40397 763394 2920745 4989572 5648563
        90748 951994 4210640 5866482
        62096 868480 1954797
        24983 284441
        13121
    """,
)

MERZ_AND_WUTHRICH = Triangle(
    source='Merz and Wüthrich (2008), "Modelling the claims development result for solvency purposes"',
    table="""
        2202584 3210449 3468122 3545070 3621627 3644636 3669012 3674511 3678633
        2350650 3553023 3783846 3840067 3865187 3878744 3898281 3902425
        2321885 3424190 3700876 3798198 3854755 3878993 3898825
        2171487 3165274 3395841 3466453 3515703 3548422
        2140328 3157079 3399262 3500520 3585812
        2290664 3338197 3550332 3641036
        2148216 3219775 3428335
        2143728 3158581
        2144738
    """,
)

QUARG_AND_MACK_PAID = Triangle(
    source=QUARG_AND_MACK_2004,
    table="""
         576 1804 1970 2024 2074 2102 2131
         866 1948 2162 2232 2284 2348
        1412 3758 4252 4416 4494
        2286 5292 5724 5850
        1868 3778 4648
        1442 4010
        2044
    """,
)

QUARG_AND_MACK_INCURRED = Triangle(
    source=QUARG_AND_MACK_2004,
    table="""
         978 2104 2134 2144 2174 2182 2174
        1844 2552 2466 2480 2508 2454
        2904 4354 4698 4600 4644
        3502 5958 6070 6142
        2812 4882 4852
        2642 4406
        5022
    """,
)

WUTHRICH_AND_MERZ = Triangle(
    source='Wüthrich and Merz (2008), "Stochastic claims reserving methods in insurance"',
    table="""
        5946975 9668212 10563929 10771690 10978394 11040518 11106331 11121181 11132310 11148124
        6346756 9593162 10316383 10468180 10536004 10572608 10625360 10636546 10648192
        6269090 9245313 10092366 10355134 10507837 10573282 10626827 10635751
        5863015 8546239  9268771  9459424  9592399  9680740  9724068
        5778885 8524114  9178009  9451404  9681692  9786916
        6184793 9013132  9585897  9830796  9935753
        5600184 8493391  9056505  9282022
        5288066 7728169  8256211
        5290793 7648729
        5675568
    """,
)

# The author's hypothetical motor liability payments, for the origins 2003 to 2014.
MITRASEVIC = Triangle(
    source=(
        'Mitrašević, "The practical aspects of the harmonization of the regulations related to the calculation of '
        'technical reserves held by non-life insurers", Table 1'
    ),
    table="""
        450997  611763 201698  56241  76061  17179  56307  50440  12123 30557 8651 1800
        629367  939202 217694 140296  99995 191408 192838 101622 109696 17406 8521
        670713  857385 150856 147127 148621 104177  65339  46512  59859 16761
        636201 1022910 238676 152461  77235 115517  71465  83392  40422
        414466  811340 178227 133709 116694 110269  70917   8043
        528441  808149 286944 157973 151476 185001  12331
        411901  756410 153524 124816 108781  47202
        586933 1050253 345319 121594 172224
        632084  690985 153418  52020
        799461  721030 105586
        504703  700913
        709248
    """,
    is_cumulative=False,
)

# An example of the additive method, with the volume of each origin.
SCHMIDT = Triangle(
    source=(
        'Schmidt (2006), "Methods and models of loss reserving based on run-off triangles: a unifying survey", '
        "Example F, as in chainladder-python's sample `ia_sample`"
    ),
    table="""
        1001 1855 2423 2988 3335 3483
        1113 2103 2774 3422 3844
        1265 2433 3233 3977
        1490 2873 3880
        1725 3261
        1889
    """,
)
SCHMIDT_VOLUMES = (4025, 4456, 5315, 5986, 6939, 8158)
