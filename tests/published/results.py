"""What others computed from the triangles in `triangles`.

These figures come from runs of the tools named beside them, unless a comment gives another source. They are
rounded to seven significant digits unless a comment says otherwise, so that `close` can ask for one part in a million.
Lists run from the oldest origin, or from the first development factor.
"""

from dataclasses import dataclass

import pytest

R_CHAINLADDER = "R ChainLadder 0.2.21"
CHAINLADDER_PYTHON = "chainladder-python 0.10.1"


def figures(row):
    return tuple(float(figure) for figure in row.split())


def close(values, rel=1e-6):
    return pytest.approx(values, rel=rel, abs=1e-6)


# The chain ladder on RAA, by chainladder-python 0.10.1. The factors are listed by their average.

RAA_FACTORS = {
    "volume": figures("2.999359 1.623523 1.270888 1.171675 1.113385 1.041935 1.033264 1.016936 1.009217"),
    "simple": figures("8.206099 1.695894 1.31451 1.182926 1.126962 1.043328 1.034355 1.017995 1.009217"),
    "regression": figures("2.217241 1.568952 1.260889 1.161972 1.099707 1.040534 1.032196 1.015888 1.009217"),
    "geometric": figures("4.562606 1.646521 1.28688 1.181381 1.124917 1.042435 1.034332 1.017883 1.009217"),
}
RAA_FACTORS_OF_THE_LAST_3_RATIOS = {
    "volume": figures("3.245785 2.053756 1.232148 1.157211 1.093401 1.023945 1.033264 1.016936 1.009217"),
    "simple": figures("4.693781 2.141997 1.210085 1.165938 1.102611 1.020113 1.034355 1.017995 1.009217"),
}
RAA_FACTORS_OF_THE_LAST_5_RATIOS = {
    "volume": figures("4.233848 1.748209 1.245174 1.175193 1.113385 1.041935 1.033264 1.016936 1.009217"),
    "simple": figures("5.42005 1.889208 1.228518 1.190133 1.126962 1.043328 1.034355 1.017995 1.009217"),
}
# A column of three or more ratios loses its highest and its lowest.
RAA_FACTORS_WITHOUT_EXTREMES = {
    "volume": figures("3.166717 1.568308 1.245174 1.174956 1.142183 1.033812 1.033261 1.016936 1.009217"),
    "simple": figures("4.540075 1.597499 1.228518 1.175972 1.143667 1.033471 1.033261 1.017995 1.009217"),
}
RAA_RESERVES = figures("0 153.9539 617.3709 1636.142 2746.736 3649.103 5435.303 10907.19 10649.98 16339.44")


# Methods that use a volume, by chainladder-python 0.10.1. RAA's premiums and its prior loss ratio are made up.

RAA_PREMIUMS = figures("25200 25760 26320 26880 27440 28000 28560 29120 29680 30240")
RAA_PRIOR_LOSS_RATIO = 0.75
RAA_BORNHUETTER_FERGUSON_RESERVES = figures(
    "0 176.4384 506.0297 1149.164 1954.173 3929.581 6559.367 9917.614 14775.25 20137.47"
)
RAA_BENKTANDER_RESERVES = figures("0 154.1593 614.5167 1608.383 2671.479 3701.587 5779.52 10457.82 13388.16 19711.69")
RAA_CAPE_COD_RESERVES_BY_DECAY = {
    1.0: figures("0 190.8955 547.4932 1243.325 2114.295 4251.566 7096.833 10730.25 15985.92 21787.51"),
    0.75: figures("0 192.8218 572.3237 1325.823 2230.862 4297.782 6951.836 10390.34 15120.55 20490.09"),
}
# To four decimals.
SCHMIDT_ADDITIVE_ULTIMATES = figures("3483 4007.848 4654.362 5492.0069 6198.102 7152.8254")


@dataclass(frozen=True)
class FittedTail:
    """The product of a curve's next 100 factors. The curve is fitted as the line y = a + b x."""

    tool: str
    factor: float
    a: float
    b: float


RAA_FITTED_TAILS = {
    "exponential": FittedTail(CHAINLADDER_PYTHON, factor=1.009436, a=0.8989261, b=-0.6323338),
    "inverse_power": FittedTail(CHAINLADDER_PYTHON, factor=1.101482, a=1.114102, b=-2.374005),
    "weibull": FittedTail(CHAINLADDER_PYTHON, factor=1.01179, a=-0.846309, b=1.089102),
}
# By chainladder-python 0.10.1.
RAA_BONDY_TAIL = 1.009217
RAA_GENERALISED_BONDY_TAIL = 1.00314

# Mitrašević chooses Sherman's curve by its R², but doesn't state the fit well enough to repeat it. These figures are
# not the paper's: they are from a separate least squares fit of each linearised curve to all eleven factors.
MITRASEVIC_R_SQUARED = {"exponential": 0.4886, "weibull": 0.7844, "power": 0.5038, "sherman": 0.9876}
MITRASEVIC_SHERMAN_TAIL_BY_PERIODS = {20: 1.0310, 100: 1.0402}


@dataclass(frozen=True)
class AssumptionTest:
    """One of the tests in Mack (1994), "Measuring the variability of chain ladder reserve estimates"."""

    tool: str
    statistic: float
    expected: float
    variance: float
    accepted_range: tuple[float, float]
    rejected: bool


RAA_CALENDAR_YEAR_TEST = AssumptionTest(
    tool=R_CHAINLADDER,
    statistic=14,
    expected=12.875,
    variance=3.978516,
    accepted_range=(8.965613, 16.78439),
    rejected=False,
)
RAA_CORRELATION_TEST = AssumptionTest(
    tool=R_CHAINLADDER,
    statistic=0.06955782,
    expected=0,
    variance=0.03571429,
    accepted_range=(-0.1274666, 0.1274666),
    rejected=False,
)


@dataclass(frozen=True)
class MackErrors:
    """Standard errors of the reserves. The last sigma is set by Mack's rule."""

    tool: str
    by_origin: tuple[float, ...]
    process: tuple[float, ...]  # each origin's, without the error of estimation
    total: float


TAYLOR_AND_ASHE_MACK = MackErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("0 75535.04 121698.6 133548.9 261406.4 411009.7 558316.9 875327.5 971257.8 1363155"),
    process=figures("0 48831.59 90524.39 102622 227879.9 366582.1 500202.5 785740.6 895570.4 1284882"),
    total=2_447_095,
)
RAA_MACK = MackErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("0 206.2201 623.3767 747.1752 1469.457 2001.857 2209.242 5357.869 6333.166 24566.29"),
    process=figures("0 149.8018 469.5441 548.6933 1226.856 1823.787 2041.685 4947.425 6034.847 23464.11"),
    total=26_909.01,
)
RAA_MACK_OF_THE_LAST_5_RATIOS = MackErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("0 206.2201 623.3767 747.1752 1469.457 2001.857 2279.787 3952.817 6278.99 19530.28"),
    process=figures("0 149.8018 469.5441 548.6933 1226.856 1823.787 2103.39 3593.021 5872.976 17380.02"),
    total=22_290.07,
)
RAA_MACK_WITHOUT_THE_HIGHEST_FIRST_RATIO = MackErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("0 206.2201 623.3767 747.1752 1469.457 2001.857 2209.242 5357.869 6333.166 15948.95"),
    process=figures("0 149.8018 469.5441 548.6933 1226.856 1823.787 2041.685 4947.425 6034.847 15224.98"),
    total=19_333.76,
)
# A tail of 1.05, whose sigma and standard error are extrapolated from those of the factors.
RAA_MACK_WITH_A_TAIL = MackErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("736.0051 719.4857 1083.792 1249.363 1826.513 2232.619 2425.569 5691.462 6683.017 25804.79"),
    process=figures("625.7956 612.5948 862.4625 963.7194 1503.641 2018.075 2228.186 5242.647 6362.861 24645.08"),
    total=28_669.91,
)
# A tail of 1.05 with a sigma of 71 and a standard error of 0.02. It is the example of Mack (1999), "The standard error
# of chain ladder reserve estimates: recursive calculation and inclusion of a tail factor".
MORTGAGE_MACK_WITH_A_TAIL = MackErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("106544.1 179976.6 249707.6 417857 670156 1127984 1377496 1901740 2293437"),
    process=figures("99148.77 150040.3 194300.7 313194.5 550760.1 924240.8 1263116 1823421 2249283"),
    total=4_053_668,
)


@dataclass(frozen=True)
class OneYearErrors:
    """Merz and Wüthrich's standard errors of the claims development result."""

    tool: str
    by_origin: tuple[float, ...]
    total: float
    total_by_year: tuple[float, ...]  # of each of the next four years' results, as seen from today


MERZ_AND_WUTHRICH_ONE_YEAR = OneYearErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("0 566.1744 1486.56 3923.099 9722.86 28442.62 20954.29 28119.32 53320.82"),
    total=81_080.55,
    total_by_year=figures("81080.55 52222.05 38517.49 29104.11"),
)
RAA_ONE_YEAR = OneYearErrors(
    tool=R_CHAINLADDER,
    by_origin=figures("0 206.2201 578.7123 396.1728 1304.819 1669.865 1188.015 4692.185 4707.449 23610.48"),
    total=25_181.95,
    total_by_year=figures("25181.95 7330.75 4979.419 2463.388"),
)


@dataclass(frozen=True)
class Distribution:
    mean: float
    deviation: float
    quantile: float  # at 99.5%


@dataclass(frozen=True)
class Bootstraps:
    """The over-dispersed Poisson bootstrap of the total reserve. Simulated figures are rounded to whole amounts.

    R ChainLadder 0.2.21 and chainladder-python 0.10.1 each ran 10,000 simulations. They adjust the residuals
    differently, and differ by up to 1% in the mean, 5% in the deviation and 4% in the quantile. They agree on the
    scale, and only R has the one-year view.
    """

    scale: float
    reserve_in_r: Distribution
    reserve_in_python: Distribution
    one_year_deviation: float
    one_year_quantile: float  # at 99.5%


RAA_BOOTSTRAPS = Bootstraps(
    scale=983.635,
    reserve_in_r=Distribution(mean=53_985, deviation=19_423, quantile=115_623),
    reserve_in_python=Distribution(mean=53_636, deviation=18_892, quantile=111_842),
    one_year_deviation=15_722,
    one_year_quantile=106_856,
)
TAYLOR_AND_ASHE_BOOTSTRAPS = Bootstraps(
    scale=52_601.36,
    reserve_in_r=Distribution(mean=18_857_352, deviation=2_966_392, quantile=27_583_689),
    reserve_in_python=Distribution(mean=18_838_006, deviation=2_956_538, quantile=27_552_863),
    one_year_deviation=2_401_236,
    one_year_quantile=26_354_526,
)
MERZ_AND_WUTHRICH_BOOTSTRAPS = Bootstraps(
    scale=3_558.57,
    reserve_in_r=Distribution(mean=2_239_980, deviation=129_082, quantile=2_575_365),
    reserve_in_python=Distribution(mean=2_239_871, deviation=125_407, quantile=2_575_741),
    one_year_deviation=109_106,
    one_year_quantile=2_525_579,
)
QUARG_AND_MACK_PAID_BOOTSTRAPS = Bootstraps(
    scale=42.17748,
    reserve_in_r=Distribution(mean=5_980, deviation=1_129, quantile=9_353),
    reserve_in_python=Distribution(mean=5_969, deviation=1_149, quantile=9_260),
    one_year_deviation=990,
    one_year_quantile=8_940,
)


@dataclass(frozen=True)
class MunichResult:
    """The Munich chain ladder on Quarg and Mack's two triangles. A correlation is the paper's lambda."""

    tool: str
    paid_correlation: float
    incurred_correlation: float
    paid_ultimates: tuple[float, ...]
    incurred_ultimates: tuple[float, ...]


MUNICH_WITH_MACKS_LAST_SIGMA = MunichResult(
    tool=R_CHAINLADDER,
    paid_correlation=0.6360215,
    incurred_correlation=0.4361871,
    paid_ultimates=figures("2131 2384.842 4553.624 6069.509 4878.95 4598.996 7504.576"),
    incurred_ultimates=figures("2174 2443.222 4634.358 6182.347 4957.805 4672.402 7655.378"),
)
MUNICH_WITH_A_LAST_SIGMA_OF_A_TENTH = MunichResult(
    tool=R_CHAINLADDER,
    paid_correlation=0.6360215,
    incurred_correlation=0.4361871,
    paid_ultimates=figures("2131 2382.512 4597.066 6119.269 4937.412 4655.543 7548.518"),
    incurred_ultimates=figures("2174 2443.52 4628.803 6175.985 4950.33 4665.171 7649.759"),
)
