"""Prints what delta-rs reads from a table's change data feed: each change's version, type, flight number and distance."""

import json
import sys

import pyarrow
from deltalake import DeltaTable

changes = pyarrow.table(DeltaTable(sys.argv[1]).load_cdf(starting_version=0).read_all()).to_pylist()
print(json.dumps([[row["_commit_version"], row["_change_type"], row["flightnum"], row["distance"]] for row in changes]))
