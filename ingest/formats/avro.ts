import { createRequire } from "node:module";
import type { Schema, Type, types } from "avsc";
import { bytesAsText, LOGICAL_TYPES } from "./logical-types.js";
import { BrokenRecord, type Fields, isFields, type RecordFormat, UnknownType } from "./record-format.js";

type Avsc = typeof import("avsc");

/** The length of a message's prefix: a zero byte, and the schema's id in four more. */
const PREFIX = 5;

/** Avro as a Schema Registry's serializers frame it. A record's text is the whole message in base64. */
export const avro: RecordFormat = {
  name: "avro",
  label: "Avro",
  // Registries count from 1, and none has given out 16 million ids.
  recognises: (bytes) => bytes.length > PREFIX && bytes[0] === 0 && bytes[1] === 0 && bytes.readUInt32BE(1) > 0,
  splitMessage: (value) => [Buffer.from(value.toString("base64"))],
  schemaId: (record) => Buffer.from(record.slice(0, 8), "base64").readUInt32BE(1),

  reader: readerAfter(PREFIX),
};

/** The length of a message's prefix with a GUID: a byte 1, and the schema's GUID in sixteen more. */
const GUID_PREFIX = 17;

export const avroByGuid: RecordFormat = {
  ...avro,
  name: "avro-guid",
  recognises: (bytes) => bytes.length > GUID_PREFIX && bytes[0] === 1,
  schemaId: (record) =>
    Buffer.from(record.slice(0, 24), "base64")
      .toString("hex", 1, GUID_PREFIX)
      .replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"),
  reader: readerAfter(GUID_PREFIX),
};

function readerAfter(prefix: number): RecordFormat["reader"] {
  return (schemas) => {
    const decoder = new Decoder(schemas);
    return (record) => decoder.decode(Buffer.from(record, "base64").subarray(prefix));
  };
}

/**
 * The schema without what avsc refuses and decoding does not need. Avro 1.12 lets a union's default be of any branch,
 * and Debezium puts hyphens in namespaces.
 */
function forDecoding(schema: unknown): unknown {
  if (typeof schema === "string") return schema.replace(/[^\w.]|(?<=^|\.)\d/g, (sign) => `_${sign.charCodeAt(0)}_`);
  if (Array.isArray(schema)) return schema.map(forDecoding);
  if (!isFields(schema)) return schema;

  const { default: _default, aliases: _aliases, ...kept } = schema;
  for (const key of ["type", "name", "namespace", "items", "values"])
    if (key in kept) kept[key] = forDecoding(kept[key]);
  if (Array.isArray(kept.fields))
    kept.fields = kept.fields.map(({ name, type }) => ({ name, type: forDecoding(type) }));
  return kept;
}

/** The types whose values mean nothing without their logical type, if they have one. */
const CODED_TYPES: unknown[] = ["int", "long", "float", "double", "bytes", "fixed"];

function unknownType(schema: Fields): (() => UnknownType) | undefined {
  const name = schema.logicalType ?? schema["connect.name"];
  return typeof name === "string" && CODED_TYPES.includes(schema.type) ? () => new UnknownType(name) : undefined;
}

class Decoder {
  // avsc is loaded on demand, since that takes longer than some commands do.
  private readonly avsc: Avsc = createRequire(import.meta.url)("avsc");
  private readonly logical = new Map<Type, (value: unknown) => string | UnknownType>();
  private readonly type: Type;

  /** The last schema is the record's own. */
  constructor(schemas: string[]) {
    const typeHook = (schema: Schema, options: object): Type | undefined => this.specialType(schema, options);
    const options = { registry: {}, wrapUnions: true, noAnonymousTypes: false, typeHook };
    const made = schemas.map((schema) => this.avsc.Type.forSchema(forDecoding(JSON.parse(schema)) as Schema, options));
    this.type = made[made.length - 1];
  }

  decode(body: Buffer): Fields {
    let value: unknown;
    try {
      value = this.unwrapped(this.type, this.type.fromBuffer(body));
    } catch {
      throw new BrokenRecord("the record does not match its Avro schema");
    }
    if (isFields(value)) return value;
    throw new BrokenRecord("the message is not an Avro record");
  }

  /** A decoded value without the wrappers of unions, and with logical types as text. */
  private unwrapped(type: Type, value: unknown): unknown {
    const { RecordType, WrappedUnionType } = this.avsc.types;
    if (value === null) return null;
    const read = this.logical.get(type);
    if (read) return read(value);

    if (type instanceof WrappedUnionType) {
      const [[branch, inner]] = Object.entries(value as Fields);
      return this.unwrapped(type.types.find(({ branchName }) => branchName === branch) as Type, inner);
    }
    if (type instanceof RecordType) {
      const fields = type.fields.map(({ name, type: inner }) => [name, this.unwrapped(inner, (value as Fields)[name])]);
      return Object.fromEntries(fields);
    }
    return Buffer.isBuffer(value) ? bytesAsText(value) : value;
  }

  private specialType(schema: unknown, options: object): Type | undefined {
    if (!isFields(schema)) return schema === "long" ? this.anyLong() : undefined;

    const { logicalType, "connect.name": connectName, ...underlying } = schema;
    const read = LOGICAL_TYPES.get(logicalType) ?? LOGICAL_TYPES.get(connectName) ?? unknownType(schema);
    if (!read) return schema.type === "long" ? this.anyLong() : undefined;

    const type = this.avsc.Type.forSchema(underlying as Schema, options);
    this.logical.set(type, (value) => read(value, Number(schema.scale ?? 0)));
    return type;
  }

  /** A `long` type that may round. avsc's own throws past 2^53, as for nanoseconds. No column needs that precision. */
  private anyLong(): types.LongType {
    return this.avsc.types.LongType.__with({
      fromBuffer: (bytes: Buffer) => Number(bytes.readBigInt64LE()),
      toBuffer: (value: number) => Buffer.from(BigInt64Array.of(BigInt(value)).buffer),
      fromJSON: Number,
      toJSON: Number,
      isValid: (value: unknown) => typeof value === "number",
      compare: (a: number, b: number) => Math.sign(a - b),
    }) as unknown as types.LongType;
  }
}
