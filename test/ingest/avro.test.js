import { expect, test } from "vitest";
import { avro } from "#dist/ingest/formats/avro";
import { UnknownType } from "#dist/ingest/formats/record-format";

const record = (fields, more) => ({ type: "record", name: "Flight", fields, ...more });
/** `body` is in hex, and written by hand after Avro's specification. */
const read = (schemas, body) =>
  avro.reader(schemas.map((schema) => JSON.stringify(schema)))(
    Buffer.from(`0000000001${body}`, "hex").toString("base64"),
  );

test("a union's default may be of a later branch", () => {
  const fields = [
    { name: "delay", type: ["null", "int"], default: 0 },
    { name: "gate", type: ["string", "null"], default: null },
  ];
  expect(read([record(fields)], "020e02")).toEqual({ delay: 7, gate: null });
});

test("a namespace may have hyphens and begin with a digit, also where another schema refers to it", () => {
  const row = record([{ name: "origin", type: "string" }], { name: "Value", namespace: "pg-prod.2024.flights" });
  const after = { name: "after", type: ["null", "pg-prod.2024.flights.Value"] };
  expect(read([row, record([after], { namespace: "pg-prod" })], "02064a464b")).toEqual({ after: { origin: "JFK" } });
});

test("Debezium's NUMERIC and INTERVAL, Avro's duration and padded bytes are read by their types", () => {
  const parts = [
    { name: "scale", type: "int" },
    { name: "value", type: "bytes" },
  ];
  const numeric = record(parts, { name: "Numeric", "connect.name": "io.debezium.data.VariableScaleDecimal" });
  const fields = [
    { name: "distance", type: numeric },
    { name: "airtime", type: ["null", "Numeric"] },
    { name: "depdelay", type: { type: "long", "connect.name": "io.debezium.time.MicroDuration" } },
    { name: "taxiout", type: { type: "fixed", name: "Span", size: 12, logicalType: "duration" } },
    { name: "origin", type: { type: "fixed", name: "Code", size: 5 } },
  ];
  const body = ["02022d", "02000207", "ffdb9c39", "000000000000000080fc0a00", "4a464b0000"];
  expect(read([record(fields)], body.join(""))).toEqual({
    distance: "45e-1",
    airtime: "7e-0",
    depdelay: "-00:01:00",
    taxiout: "00:12:00",
    origin: "JFK",
  });
});

test("a number of an unknown logical type is no value, and other numbers and texts are", () => {
  const fields = [
    { name: "depdelay", type: { type: "int", logicalType: "ticks" } },
    { name: "arrdelay", type: "int" },
    { name: "origin", type: { type: "string", logicalType: "airport" } },
  ];
  expect(read([record(fields)], "0e0e064a464b")).toEqual({
    depdelay: new UnknownType("ticks"),
    arrdelay: 7,
    origin: "JFK",
  });
});
