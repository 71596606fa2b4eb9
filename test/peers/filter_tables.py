"""Filters every column of every table with delta-rs, and prints the row counts beside those of a plain scan."""

import json
import os
import sys

import pyarrow.dataset as ds
from deltalake import DeltaTable, QueryBuilder

modelled = f"{sys.argv[1]}/modelled"
found, expected = {}, {}
for name in sorted(os.listdir(modelled)):
    table = DeltaTable(f"{modelled}/{name}")
    whole = table.to_pyarrow_table()
    engine = QueryBuilder().register("t", table)
    for column in whole.column_names:
        values = whole[column].to_pylist()
        present = sorted(value for value in values if value is not None)
        found[f"{name}.{column} is null"] = table.to_pyarrow_dataset().count_rows(ds.field(column).is_null())
        expected[f"{name}.{column} is null"] = len(values) - len(present)
        found[f"{name}.{column} in SQL"] = engine.execute(f'SELECT 1 FROM t WHERE "{column}" IS NOT NULL').read_all().num_rows
        expected[f"{name}.{column} in SQL"] = len(present)
        for value in present[:1] + present[-1:]:
            found[f"{name}.{column} = {value}"] = table.to_pyarrow_table(filters=[(column, "=", value)]).num_rows
            expected[f"{name}.{column} = {value}"] = present.count(value)

print(json.dumps({"found": found, "expected": expected}), flush=True)
# Arrow's threads can still hold delta-rs's Python objects when the interpreter shuts down, and then abort the process.
os._exit(0)
