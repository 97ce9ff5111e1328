"""`bestimate.reserve` on pandas frames. `.ci/run` runs this in an environment that has pandas."""

import pandas as pd

import bestimate

ROWS = [[100, 150, 165], [100, 150, None], [100, None, None]]  # whose reserve is 15 + 65
by_index = pd.DataFrame(ROWS, index=[2023, 2024, 2025], columns=[12, 24, 36])
by_column = by_index.rename_axis("origin").reset_index()
by_period = by_index.set_axis(pd.period_range("2023", periods=3, freq="Y"))
long = by_column.melt("origin", var_name="development")

for frame in (by_index, by_column, by_period, by_index.convert_dtypes(), long):
    result = bestimate.reserve(frame, premium=pd.Series([200, 200, 200]))
    assert round(result.reserve, 9) == 80
    assert result.table("ultimates")["origin"].to_list() == ["2023", "2024", "2025"]
assert round(bestimate.reserve(pd.DataFrame(ROWS)).reserve, 9) == 80

try:
    bestimate.reserve(by_index, premium=pd.Series({2025: 300, 2024: 250, 2023: 200}))
except bestimate.InputError:
    pass
else:
    raise AssertionError("premiums in another order were taken by their positions")
