"""Sends records with Confluent's own Avro serializer. Standard input has the settings and the batches, as JSON."""

import json
import sys
from datetime import date, datetime, time
from decimal import Decimal

from confluent_kafka import Producer
from confluent_kafka.schema_registry import Schema, SchemaReference, SchemaRegistryClient
from confluent_kafka.schema_registry.avro import AvroSerializer
from confluent_kafka.serialization import MessageField, SerializationContext

TYPES = {"$date": date.fromisoformat, "$time": time.fromisoformat, "$instant": datetime.fromisoformat, "$decimal": Decimal, "$long": int}


def typed(fields):
    for tag, read in TYPES.items():
        if tag in fields:
            return read(fields[tag])
    return fields


job = json.load(sys.stdin, object_hook=typed)
registry = SchemaRegistryClient({"url": job["registry"]})
producer = Producer({"bootstrap.servers": job["brokers"], "enable.metrics.push": False})
context = SerializationContext(job["topic"], MessageField.VALUE)

for batch in job["batches"]:
    references = []
    for inner in batch.get("references", []):
        subject = f"{job['topic']}-{inner['name']}"
        registry.register_schema(subject, Schema(json.dumps(inner), "AVRO"))
        references.append(SchemaReference(inner["name"], subject, 1))
    serialize = AvroSerializer(registry, Schema(json.dumps(batch["schema"]), "AVRO", references))
    for record in batch["records"]:
        producer.produce(job["topic"], key="AA 1", value=serialize(record, context), partition=0)

sys.exit(producer.flush(60))
