"""The benchmark's work as a Spark user would write it. Prints the result, and the time without start-up."""

import json
import os
import sys
import time

from pyspark.ml import Pipeline
from pyspark.ml.evaluation import RegressionEvaluator
from pyspark.ml.feature import OneHotEncoder, StringIndexer, VectorAssembler
from pyspark.ml.regression import LinearRegression
from pyspark.ml.tuning import CrossValidator, ParamGridBuilder
from pyspark.sql import SparkSession
from pyspark.sql import functions as F

CORES = os.cpu_count()
TEXT = {"uniquecarrier", "tailnum", "origin", "dest", "cancellationcode"}
KEY = ["year", "month", "dayofmonth", "uniquecarrier", "flightnum", "origin", "dest", "deptime"]


def promote(records, out):
    records.withColumns({"uuid": F.expr("uuid()"), "insert_time": F.current_timestamp()}).write.format("avro").save(f"{out}/avro")
    names = [name.lower() for name in records.columns]
    typed = [(F.col(name) if name in TEXT else F.col(name).cast("int")).alias(name) for name in names]
    flights = spark.read.format("avro").load(f"{out}/avro").select(*typed, "uuid", "insert_time")
    flights.dropDuplicates(KEY).write.partitionBy("year", "month").parquet(f"{out}/parquet")
    return []


def zones(csv, out):
    return promote(spark.read.csv(csv, header=True, nullValue="NA"), out)


def land(brokers, topic, out):
    source = {"kafka.bootstrap.servers": brokers, "subscribe": topic, "startingOffsets": "earliest", "kafka.max.poll.records": 10000}
    lines = spark.readStream.format("kafka").options(**source).load().selectExpr("CAST(value AS STRING)")
    sink = lines.writeStream.format("text").option("checkpointLocation", f"{out}/checkpoint")
    stream = sink.trigger(availableNow=True).start(f"{out}/raw")
    stream.awaitTermination()
    return [sum(progress["numInputRows"] for progress in stream.recentProgress)]


def stream_zones(brokers, topic, out, header):
    land(brokers, topic, out)
    schema = ", ".join(f"{name} STRING" for name in header.split(","))
    return promote(spark.read.csv(f"{out}/raw", schema=schema, nullValue="NA").where("Year <> 'Year'"), out)


def regress(files, first_test_day, target, condition, numbers, categories):
    """Trains before a day and tests from it. With categories of airports, it searches the elastic net's grid."""
    clock = lambda name: F.expr(f"{name} DIV 100 * 60 + {name} % 100" if name.endswith("time") and "elapsed" not in name else name)
    numbers, categories = numbers.split(","), categories.split(",")
    flights = spark.read.parquet(*json.loads(files)).where(condition)
    columns = [F.expr(target).alias("label"), "flightdate", *categories, *[clock(name).alias(name) for name in numbers]]
    rows = flights.select(*columns).dropna()
    train, test = rows.where(F.col("flightdate") < first_test_day), rows.where(F.col("flightdate") >= first_test_day)
    indexes, vectors = [f"{name}_i" for name in categories], [f"{name}_v" for name in categories]
    encoder = Pipeline(stages=[
        StringIndexer(inputCols=categories, outputCols=indexes, handleInvalid="keep"),
        OneHotEncoder(inputCols=indexes, outputCols=vectors),
        VectorAssembler(inputCols=numbers + vectors, outputCol="features"),
    ]).fit(train)
    learner = LinearRegression()
    if "origin" in categories:
        grid = ParamGridBuilder().addGrid(learner.regParam, [1, 0.3, 0.1, 0.03, 0.01, 0.003]).addGrid(learner.elasticNetParam, [0.8])
        learner = CrossValidator(estimator=learner, estimatorParamMaps=grid.build(), evaluator=RegressionEvaluator(), numFolds=4, parallelism=CORES, seed=1)
    model = learner.fit(encoder.transform(train).select("label", "features").cache())
    return [RegressionEvaluator().evaluate(model.transform(encoder.transform(test)))]


settings = {"spark.driver.memory": "6g", "spark.sql.shuffle.partitions": 2 * CORES, "spark.ui.enabled": False, "spark.log.level": "ERROR"}
if "AWS_ENDPOINT_URL" in os.environ:
    s3 = {"endpoint": os.environ["AWS_ENDPOINT_URL"], "endpoint.region": os.environ["AWS_REGION"], "path.style.access": True,
          "access.key": os.environ["AWS_ACCESS_KEY_ID"], "secret.key": os.environ["AWS_SECRET_ACCESS_KEY"]}
    settings.update({f"spark.hadoop.fs.s3a.{name}": value for name, value in s3.items()})
master = os.environ.get("FLIGHTLAKE_SPARK_MASTER", f"local[{CORES}]")
spark = SparkSession.builder.master(master).config(map=settings).getOrCreate()
started = time.time()
result = globals()[sys.argv[1]](*sys.argv[2:])
print(json.dumps({"result": result, "working": time.time() - started}))
