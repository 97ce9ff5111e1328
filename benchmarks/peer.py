"""The peer: pandas and chainladder-python build the triangles and a chain ladder. It is told each file's format.

python benchmarks/peer.py FORM FILE    # in the peer's own environment
"""

import sys

import chainladder
import pandas
import pyarrow.parquet

DIALECTS = {
    "ISO": {},
    "German": {"sep": ";", "decimal": ",", "thousands": ".", "date_format": "%d.%m.%Y"},
    "US": {"thousands": ",", "date_format": "%m/%d/%Y"},
}

form, file = sys.argv[1:]
if form == "Parquet":
    claims = pyarrow.parquet.read_table(file).to_pandas(date_as_object=False)
else:
    claims = pandas.read_csv(file, parse_dates=["accident_date", "transaction_date"], **DIALECTS[form])
triangles = chainladder.Triangle(
    claims,
    origin="accident_date",
    development="transaction_date",
    columns=["paid", "case_change"],
    index="segment",
    cumulative=False,
)
paid = triangles.grain("OYDY").incr_to_cum()["paid"]
print(chainladder.Chainladder().fit(paid).ibnr_.sum("origin"))
