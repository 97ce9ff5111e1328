"""The workbench values one segment alone. Its figures are those of the whole run, under any combination of settings."""

import pytest
from combinations import Case, drawn
from polars.testing import assert_frame_equal

from bestimate.flows.preview import Previews
from bestimate.flows.request import Request
from outcomes import refusals
from support import slow

VALUED = [case for case in drawn(40, seed=5) if not refusals(case)]
CASES = [
    Case(parts="all", volume="none", method="incurred chain_ladder", has_annuities=True, opening="last year"),
    *slow(Case(closing_month=3, parts="large additive", opening="rolled forward"), *VALUED[:12]),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_segment_alone_has_the_figures_of_the_whole_run(case, book):
    *earlier, month = sorted({case.opening_month, case.month})
    for opening_month in earlier:
        case.write(book, opening_month).run()
    request = Request(case.write(book, month).folder)
    previews = Previews(request.store, book.folder)
    preview = previews.of(request.settings(), "motor")

    version = book.run()
    assert preview.frame("ultimates").height > 0
    for table in ("ultimates", "method_results", "development_factors", "tails", "ratios", "factor_choices"):
        assert_frame_equal(preview.frame(table), version.table(table).filter(segment="motor"), check_exact=True)
    previews.forget()
