"""Prints what Spark's streaming reader gets from a table's change data feed, as read_changes.py does.

Then it has Delta itself write the table's symlink manifests anew.
"""

import json
import sys

from pyspark.sql import SparkSession

table, scratch = sys.argv[1:]
settings = {
    "spark.sql.extensions": "io.delta.sql.DeltaSparkSessionExtension",
    "spark.sql.catalog.spark_catalog": "org.apache.spark.sql.delta.catalog.DeltaCatalog",
    "spark.sql.warehouse.dir": f"{scratch}/warehouse",
    "spark.databricks.delta.snapshotPartitions": 2,
}
spark = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()

feed = spark.readStream.format("delta").options(readChangeFeed="true", startingVersion=0).load(table)
sink = feed.writeStream.format("memory").queryName("changes").option("checkpointLocation", f"{scratch}/checkpoint")
sink.trigger(availableNow=True).start().awaitTermination()
changes = spark.sql("SELECT _commit_version, _change_type, flightnum, distance FROM changes").collect()

spark.sql(f"GENERATE symlink_format_manifest FOR TABLE delta.`{table}`")
print(json.dumps(changes))
