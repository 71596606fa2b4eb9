import { isUtf8 } from "node:buffer";
import { DAY_MS } from "../../schemas/moments.js";
import { isFields } from "./record-format.js";

// The one table from a type that a file or a schema declares to the text that the rules read.

export type Reader = (value: unknown, scale?: number) => string;

const PER_MS = { seconds: 0.001, millis: 1, micros: 1e3, nanos: 1e6 };
type Unit = keyof typeof PER_MS;

/** A slice of an instant's ISO text. A number that is no time stays as it is, and is rejected if a column needs it. */
function iso(ms: number, from: number, to: number, original: unknown): string {
  const date = new Date(ms);
  return Math.abs(date.getUTCFullYear() - 5000) < 5000 ? date.toISOString().slice(from, to) : String(original);
}

const date: Reader = (days) => iso(Number(days) * DAY_MS, 0, 10, days);

function timeOfDay(unit: Unit): Reader {
  return (value) => iso(Number(value) / PER_MS[unit], 11, 19, value);
}

function instant(unit: Unit): Reader {
  return (value) => iso(Number(value) / PER_MS[unit], 0, 24, value);
}

export const instantOfMillis = instant("millis");

function localTime(unit: Unit): Reader {
  return (value) => iso(Number(value) / PER_MS[unit], 0, 19, value);
}

/** A length of time as `-00:04:00`. The rules read that as minutes or as a clock, whichever its column holds. */
function duration(unit: Unit): Reader {
  return (value) => {
    const seconds = Math.round(Math.abs(Number(value)) / PER_MS[unit] / 1000);
    const parts = [Math.floor(seconds / 3600), Math.floor(seconds / 60) % 60, seconds % 60];
    return (Number(value) < 0 ? "-" : "") + parts.map((part) => String(part).padStart(2, "0")).join(":");
  };
}

/** Months, days and milliseconds. A month has no one length, so the rules reject a value that has any. */
function calendarDuration(months: number, days: number, ms: number): string {
  return months === 0 ? duration("millis")(days * DAY_MS + ms) : `${months} months`;
}

const avroDuration: Reader = (value) => {
  const [months, days, ms] = [0, 4, 8].map((at) => (value as Buffer).readUInt32LE(at));
  return calendarDuration(months, days, ms);
};

const isoDuration: Reader = (value) => {
  const parts = /^P(-?\d+)Y(-?\d+)M(-?\d+)DT(-?\d+)H(-?\d+)M(-?[\d.]+)S$/.exec(String(value));
  if (!parts) return String(value);
  const [years, months, days, hours, minutes, seconds] = parts.slice(1).map(Number);
  return calendarDuration(12 * years + months, days, 1000 * (3600 * hours + 60 * minutes + seconds));
};

/** A date, a time or both, to the nearest second. A workbook keeps a time of day as a date of 1899. */
const sheetDate: Reader = (ms) => {
  const [day, time] = new Date(Math.round(Number(ms) / 1000) * 1000).toISOString().slice(0, -5).split("T");
  if (day <= "1904-01-01") return time;
  return time === "00:00:00" ? day : `${day} ${time}`;
};

/** Debezium ends these with a Z, though the database's value has no zone. */
const isoWithoutZone: Reader = (value) => String(value).replace(/Z$/, "");

/** Reads a decimal from its big-endian two's complement bytes, which JSON has in base64. */
const decimal: Reader = (value, scale = 0) => {
  if (typeof value === "number") return String(value);
  const bytes = Buffer.isBuffer(value) ? value : Buffer.from(String(value), "base64");
  return `${BigInt.asIntN(8 * bytes.length, BigInt(`0x0${bytes.toString("hex")}`))}e-${scale}`;
};

const decimalWithScale: Reader = (value) =>
  isFields(value) ? decimal(value.value, Number(value.scale)) : String(value);

/** Text that is stored as bytes, without the zeros that pad it. Bytes that are no text are given in hex. */
export const bytesAsText: Reader = (value) => {
  const bytes = value as Buffer;
  const text = bytes.toString(isUtf8(bytes) ? "utf8" : "latin1", 0, bytes.findLastIndex(Boolean) + 1);
  return /[^\P{Cc}\t\n\r]/u.test(text) ? bytes.toString("hex") : text;
};

export const LOGICAL_TYPES = new Map<unknown, Reader>([
  // Avro
  ["date", date],
  ["time-millis", timeOfDay("millis")],
  ["time-micros", timeOfDay("micros")],
  ["timestamp-millis", instant("millis")],
  ["timestamp-micros", instant("micros")],
  ["timestamp-nanos", instant("nanos")],
  ["local-timestamp-millis", localTime("millis")],
  ["local-timestamp-micros", localTime("micros")],
  ["local-timestamp-nanos", localTime("nanos")],
  ["decimal", decimal],
  ["duration", avroDuration],
  // Kafka Connect and Debezium
  ["org.apache.kafka.connect.data.Date", date],
  ["org.apache.kafka.connect.data.Time", timeOfDay("millis")],
  ["org.apache.kafka.connect.data.Timestamp", instant("millis")],
  ["org.apache.kafka.connect.data.Decimal", decimal],
  ["io.debezium.time.Date", date],
  ["io.debezium.time.Time", timeOfDay("millis")],
  ["io.debezium.time.MicroTime", timeOfDay("micros")],
  ["io.debezium.time.NanoTime", timeOfDay("nanos")],
  ["io.debezium.time.Timestamp", localTime("millis")],
  ["io.debezium.time.MicroTimestamp", localTime("micros")],
  ["io.debezium.time.NanoTimestamp", localTime("nanos")],
  ["io.debezium.time.IsoDate", isoWithoutZone],
  ["io.debezium.time.IsoTime", isoWithoutZone],
  ["io.debezium.time.IsoTimestamp", isoWithoutZone],
  ["io.debezium.time.MicroDuration", duration("micros")],
  ["io.debezium.time.NanoDuration", duration("nanos")],
  ["io.debezium.time.Interval", isoDuration],
  ["io.debezium.time.Year", String],
  ["io.debezium.data.VariableScaleDecimal", decimalWithScale],
  // Parquet, as DuckDB or Arrow names its types. Writers put the flag for UTC on local times of day.
  ["BLOB", bytesAsText],
  ["INT96", instant("micros")],
  ["TIME WITH TIME ZONE", duration("micros")],
  ["INTERVAL", duration("micros")],
  ["duration[s]", duration("seconds")],
  ["duration[ms]", duration("millis")],
  ["duration[us]", duration("micros")],
  ["duration[ns]", duration("nanos")],
  // A workbook's cells, by their number formats, in milliseconds
  ["xlsx.date", sheetDate],
  ["xlsx.duration", duration("millis")],
]);

/** The range of numbers that are taken for days since 1970: 1980 to 2054. Excel's serial numbers start above it. */
const EPOCH_DAYS = [3652, 30_999];

/** The date of a number that can be days since 1970. Any other stays as it is. */
export const dateOfDays: Reader = (value) =>
  Number(value) >= EPOCH_DAYS[0] && Number(value) <= EPOCH_DAYS[1] ? date(value) : String(value);

/** A date that came as a number with no schema: days since 1970, or the instant of its midnight in UTC. */
export function dateOfNumber(value: number): string {
  const text = instantOfNumber(value);
  return text.endsWith("T00:00:00.000Z") ? text.slice(0, 10) : dateOfDays(value);
}

/** An instant that came as a number with no schema. */
export function instantOfNumber(value: number): string {
  const ms = unixMs(value);
  return ms === undefined ? String(value) : instantOfMillis(ms);
}

/** The milliseconds of a Unix time in an unknown unit. Between 1973 and 2286, its size tells the unit. */
export function unixMs(value: number): number | undefined {
  return Object.values(PER_MS)
    .map((perMs) => value / perMs)
    .find((ms) => ms >= 1e11 && ms < 1e13);
}
