import * as v from "valibot";
import { usage } from "../runtime/error.js";

// What each call must look like. JavaScript has no compiler to say so, and a wrong call would fail far from its cause.

const text = v.nullish(v.string("must be text"));
const number = v.nullish(v.pipe(v.number("must be a number"), v.minValue(0, "cannot be below 0")));
const positive = v.nullish(v.pipe(v.number("must be a number"), v.gtValue(0, "must be above 0")));
const flag = v.nullish(v.boolean("must be true or false"));
const texts = v.nullish(v.array(v.string("must be text"), "must be a list"));
const mapOf = (values: v.GenericSchema): v.GenericSchema =>
  v.nullish(v.record(v.string(), values, "must be an object"));
const oneOf = (...choices: string[]): v.GenericSchema =>
  v.nullish(v.picklist(choices, `must be ${choices.join(" or ")}`));
const signal = v.nullish(v.instance(AbortSignal, "must be an AbortSignal"));
const version = v.nullish(v.union([v.string(), v.number()], "must be a version or an ISO time"));

/** A schema that ignores unknown options, as the methods of release 1.0.0 always have. Later methods refuse them. */
const loose = (entries: v.ObjectEntries): v.GenericSchema => v.looseObject(entries, "must be an object");
const strict = (entries: v.ObjectEntries): v.GenericSchema =>
  v.strictObject(entries, ({ expected }) =>
    expected === "never" ? "is no option" : "must be an object, and be whole",
  );

const JOB = { signal, onProgress: v.nullish(v.function("must be a function")) };
const ENGINE = {
  engine: text,
  lakeOnly: flag,
  spark: v.nullish(loose({ master: text, conf: mapOf(v.unknown()), signal })),
};
const READING = {
  columns: mapOf(v.string("must be text")),
  set: mapOf(v.unknown()),
  dateOrder: text,
  decimal: text,
  header: text,
  mapping: text,
};
const TOPICS = { brokers: text, topics: mapOf(text), topicPrefix: text };
const QUERY = { ...JOB, ...ENGINE, asOf: version, params: mapOf(v.unknown()) };
const CONSUMER = {
  ...JOB,
  ...ENGINE,
  ...READING,
  ...TOPICS,
  untilEnd: flag,
  group: text,
  from: v.nullish(v.union([v.literal("latest"), v.date()], "must be latest or a Date")),
  rollRows: positive,
  rollBytes: v.pipe(
    positive,
    v.check((bytes) => (bytes ?? 0) <= 256 * 2 ** 20, "can be at most 256 MiB"),
  ),
  rollMs: positive,
  acceptGaps: flag,
  giveUp: flag,
};

const S3 = { endpoint: text, region: text, accessKeyId: text, secretAccessKey: text, sessionToken: text };
const LOGIN = { tls: flag, ca: text, cert: text, key: text, sasl: text, username: text, password: text };
const OFFSET = v.pipe(v.number("must be a number"), v.integer("must be whole"));

const OPTIONS = {
  openLake: strict({
    s3: v.nullish(strict(S3)),
    kafka: v.nullish(strict({ ...TOPICS, ...LOGIN, schemaRegistry: text })),
  }),
  ingest: loose({ ...JOB, ...READING, name: text }),
  promote: loose({ ...JOB, ...ENGINE, to: oneOf("decomposed", "modelled"), mapping: text }),
  query: loose(QUERY),
  stream: strict(QUERY),
  train: loose({
    ...JOB,
    ...ENGINE,
    name: text,
    asOf: version,
    train: text,
    test: text,
    target: text,
    features: texts,
    addFeatures: texts,
  }),
  predict: loose({ ...JOB, ...READING, file: text, where: text, flight: mapOf(v.unknown()) }),
  forecast: strict({
    ...JOB,
    now: v.nullish(v.union([v.string(), v.date()], "must be an ISO time or a Date")),
    aheadMs: number,
    where: text,
    over: v.nullish(v.number("must be a number")),
    model: text,
    lakeOnly: flag,
  }),
  report: strict({ ...JOB, ...ENGINE, where: text, asOf: version, by: text, minFlights: number, columns: texts }),
  models: strict({ all: flag }),
  produce: strict({ ...JOB, ...READING, ...TOPICS, dataset: text, name: text, rate: positive }),
  consume: strict({ ...CONSUMER, promote: flag }),
  poll: strict({ ...JOB, ...ENGINE, once: flag, promote: flag }),
  serve: strict({
    ...CONSUMER,
    watch: text,
    settleMs: number,
    models: texts,
    schedule: v.nullish(strict({ promote: text, maintain: text, train: text, timezone: text })),
    host: text,
    port: v.pipe(
      number,
      v.check((port) => Number.isInteger(port ?? 0) && (port ?? 0) < 65_536, "must be a port"),
    ),
    token: text,
    poll: v.nullish(v.union([v.string(), v.array(v.string())], "must be a file or a list of them")),
    ingestToken: text,
  }),
  replay: strict({ ...JOB, ...READING, ...TOPICS, from: text, to: text, speed: positive, out: text }),
  trace: strict({ signal }),
  verify: strict(JOB),
  maintain: strict({ ...JOB, retainMs: number, graceMs: number }),
  configure: strict({ parquet: oneOf("plain", "compact"), changeFeed: flag }),
  retract: strict({ ...JOB, ...ENGINE, lost: flag, offsets: v.nullish(strict({ first: OFFSET, last: OFFSET })) }),
};

type Method = keyof typeof OPTIONS;

/** A call's options, without the null ones. Throws if they are wrong, and never repeats a value: it may be secret. */
export function checked<Options extends object>(method: Method, options: Options | undefined): Options {
  const [issue] = v.safeParse(OPTIONS[method], options ?? {}).issues ?? [];
  if (issue) throw usage(`${method}: ${v.getDotPath(issue) ?? "the options"} ${issue.message}.`, SEE_THE_MANUAL);
  return Object.fromEntries(Object.entries(options ?? {}).filter(([, value]) => value !== null)) as Options;
}

/** A call's first argument, which must be text. `what` names it in the error. */
export function checkedText(method: Method, what: string, value: string): string {
  if (typeof value === "string") return value;
  throw usage(`${method} needs ${what}, as text.`, SEE_THE_MANUAL);
}

const SEE_THE_MANUAL = "docs/api.md lists each method's arguments.";
