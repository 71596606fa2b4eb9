"""Runs a file of statements in a DuckDB that has the avro extension, and prints the last one's rows as JSON."""

import json
import pathlib
import sys

import duckdb
import duckdb_extension_avro

connection = duckdb.connect(config={"autoinstall_known_extensions": False})
extension = next(pathlib.Path(duckdb_extension_avro.__path__[0]).rglob("avro.duckdb_extension"))
connection.load_extension(str(extension))
print(json.dumps(connection.execute(pathlib.Path(sys.argv[1]).read_text()).fetchall()))
