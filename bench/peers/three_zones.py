"""CSV to a raw copy, Avro text with uuid and insert_time, and typed Parquet by month, as a user of each tool would."""

import shutil
import sys
from datetime import datetime, timezone
from pathlib import Path

TEXT = {"uniquecarrier", "tailnum", "origin", "dest", "cancellationcode"}
KEY = ["year", "month", "dayofmonth", "uniquecarrier", "flightnum", "origin", "dest", "deptime"]


def polars(raw, names, out):
    import polars as pl

    records = pl.read_csv(raw, infer_schema=False, null_values="NA", new_columns=names)
    # Polars makes no UUIDs, so it is let off with numbers of the same length.
    uuid = pl.int_range(pl.len()).cast(pl.String).str.zfill(36)
    now = pl.lit(datetime.now(timezone.utc).replace(tzinfo=None))
    # Its Avro writer fails on columns whose chunks differ.
    records = records.with_columns(uuid=uuid, insert_time=now).rechunk()
    records.write_avro(out / "records.avro", compression="snappy", name="flights")
    del records

    typed = pl.read_avro(out / "records.avro").with_columns(pl.col(name).cast(pl.Int32) for name in names if name not in TEXT)
    typed.unique(KEY).write_parquet(out / "parquet", partition_by=["year", "month"], compression="snappy")


def clickhouse(raw, names, out):
    import chdb

    texts = ", ".join(f"{name} Nullable(String)" for name in names)
    chdb.query(f"""
        INSERT INTO FUNCTION file('{out}/records.avro', Avro)
        SELECT *, toString(generateUUIDv4()) AS uuid, now64(6) AS insert_time FROM file('{raw}', CSV, '{texts}')
        SETTINGS input_format_csv_skip_first_lines = 1, format_csv_null_representation = 'NA', output_format_avro_codec = 'snappy'""")

    typed = ", ".join(name if name in TEXT else f"toInt32OrNull({name}) AS {name}" for name in names)
    chdb.query(f"""
        INSERT INTO FUNCTION file('{out}/parquet/{{_partition_id}}/part.parquet', Parquet)
        PARTITION BY assumeNotNull(concat('year=', toString(year), '/month=', toString(month)))
        SELECT {typed}, uuid, insert_time FROM file('{out}/records.avro', Avro) LIMIT 1 BY {", ".join(KEY)}
        SETTINGS output_format_parquet_compression_method = 'snappy'""")


tool, csv, out = sys.argv[1], sys.argv[2], Path(sys.argv[3])
out.mkdir(parents=True)
raw = shutil.copyfile(csv, out / "raw.csv")
with open(raw) as file:
    names = file.readline().strip().lower().split(",")
{"polars": polars, "clickhouse": clickhouse}[tool](raw, names, out)
