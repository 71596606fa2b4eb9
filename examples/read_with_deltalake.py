"""Reads the modelled flights with delta-rs, and prints each carrier's arrivals and their mean delay.

pip install deltalake pyarrow
python examples/read_with_deltalake.py data/lake    (or s3://flightlake/lake, with the AWS_* variables set)
"""

import sys

from deltalake import DeltaTable

table = DeltaTable(f"{sys.argv[1]}/modelled/flights", storage_options={"allow_http": "true"})
flights = table.to_pyarrow_table(columns=["uniquecarrier", "arrdelay"])
carriers = flights.group_by("uniquecarrier").aggregate([("arrdelay", "count"), ("arrdelay", "mean")])
for row in carriers.drop_null().sort_by("uniquecarrier").to_pylist():
    print(row["uniquecarrier"], row["arrdelay_count"], f"{row['arrdelay_mean']:.3f}")
