import { instantOfMillis, LOGICAL_TYPES } from "../logical-types.js";
import { BrokenRecord, type Fields, isFields, UnknownType } from "../record-format.js";

// What other programs wrap a record or a value in.

/** The field names of wrappers. A record with none of them is not wrapped. */
export const WRAPPER_NAMES = ["schema", "payload", "op", "before", "after", "__deleted", "__op"];

/** Unwraps Kafka Connect's JSON: the record is the `payload`, beside a `schema` that says which numbers are dates. */
export function fromConnect(record: Fields): Fields {
  if (!("schema" in record && "payload" in record)) return record;
  const payload = withSchema(record.payload, record.schema);
  if (isFields(payload)) return payload;
  throw new BrokenRecord("the record's payload is not an object");
}

function withSchema(value: unknown, schema: unknown): unknown {
  if (value === null || value === undefined || !isFields(schema)) return value;

  const read = LOGICAL_TYPES.get(schema.name);
  if (read) return read(value, isFields(schema.parameters) ? Number(schema.parameters.scale) : 0);
  const isCoded = typeof value === "number" || schema.type === "bytes";
  if (isCoded && typeof schema.name === "string") return new UnknownType(schema.name);
  if (!isFields(value) || !Array.isArray(schema.fields)) return value;

  const schemas = new Map(schema.fields.filter(isFields).map((field) => [field.field, field]));
  return Object.fromEntries(Object.entries(value).map(([name, inner]) => [name, withSchema(inner, schemas.get(name))]));
}

/** Whether a record is a Debezium update, whole or flattened. Its row is then all that the database has of it. */
export function isDebeziumUpdate(record: Fields): boolean {
  return (record.op === "u" && isFields(record.after)) || record.__op === "u";
}

function isFlattenedDelete(record: Fields): boolean {
  return String(record.__deleted) === "true" || record.__op === "d";
}

/** Unwraps a Debezium change to its row `after`. Throws for a delete. */
export function fromDebezium(record: Fields): Fields {
  const isChange = "op" in record ? "after" in record || "before" in record : "after" in record && "before" in record;
  const isDelete = isChange ? record.op === "d" || record.op === "t" : isFlattenedDelete(record);
  if (isDelete) throw new BrokenRecord("the record is a delete, and only `flightlake retract` takes rows away");
  if (!isChange) return record;

  if (isFields(record.after)) return record.after;
  if (typeof record.after === "string") throw new BrokenRecord("the record's `after` is text, and not an object");
  throw new BrokenRecord("the record is a change with no row after it, as a delete is");
}

/** The keys under which a value stands alone: Avro's JSON has `{"int": 5}`, and MongoDB's `{"$numberInt": "5"}`. */
const TYPE_NAMES = new Set([
  ...["int", "long", "float", "double", "string", "boolean"],
  ...["$numberInt", "$numberLong", "$numberDouble", "$numberDecimal", "$oid", "$date"],
]);

export function withoutTypeName(value: unknown): unknown {
  if (!isFields(value)) return value;
  const [name, ...others] = Object.keys(value);
  if (others.length > 0 || !TYPE_NAMES.has(name)) return value;
  if (name !== "$date" || typeof value.$date === "string") return value[name];
  return instantOfMillis(isFields(value.$date) ? value.$date.$numberLong : value.$date);
}
