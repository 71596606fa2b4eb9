import { randomUUID } from "node:crypto";
import { resolve, sep } from "node:path";
import * as v from "valibot";
import { FlightlakeError, usage } from "../runtime/error.js";
import type { DatasetName, TableName } from "../schemas/column.js";
import { BUILT_IN_SCHEMA, type Schema } from "../schemas/schema.js";
import { loggedColumns } from "./delta/actions.js";
import { type LakeSettings, settingsOf } from "./delta/settings.js";
import type { Snapshot } from "./delta/snapshot.js";
import { DeltaTable } from "./delta/table.js";
import { Ledger } from "./ledger/ledger.js";
import { SchemaLog } from "./schema-log.js";
import { Damage } from "./store/damage.js";
import { COUNT, getDocument, jsonBytes } from "./store/documents.js";
import { openStore } from "./store/open.js";
import type { S3Settings } from "./store/s3-settings.js";
import type { Store } from "./store/store.js";

/** The format version of a new lake, which it keeps until it holds something that earlier releases would misread. */
const FIRST_FORMAT = 1;
/** The first format version with a schema log. */
export const SCHEMA_FORMAT = 3;
/** The first format version with folds and packs. */
export const FOLDED_FORMAT = 3;
/** The first format version with forecast models, and their table. */
export const FORECAST_FORMAT = 3;
const LATEST_FORMAT = 3;
const MARKER = "lake.json";
const MARKER_SHAPE = v.object({ formatVersion: v.pipe(COUNT, v.minValue(FIRST_FORMAT)), id: v.optional(v.string()) });

/** A store with the ledgers and tables in it. Opening writes nothing. */
export class Lake {
  /** A signal that interrupts the queries of the jobs that are given this lake. */
  signal?: AbortSignal;
  private ledgers = new Map<DatasetName, Ledger>();
  private tables = new Map<TableName, DeltaTable>();
  private marker?: v.InferOutput<typeof MARKER_SHAPE>;
  private probed = false;

  private constructor(
    readonly store: Store,
    /** The S3 settings. With the store's location, they are all that another thread needs to open the lake. */
    readonly s3?: S3Settings,
    readonly schemaLog = new SchemaLog(store),
  ) {}

  static async open(where: string | Store, s3?: S3Settings): Promise<Lake> {
    const lake = new Lake(typeof where === "string" ? await openStore(where, s3) : where, s3);
    await lake.exists();
    if (lake.formatVersion >= SCHEMA_FORMAT) await lake.readSchema();
    return lake;
  }

  /** Starts a lake in a new folder, with the custom columns and tables of another. */
  static async withSchemaOf({ declarations }: Schema, folder: string): Promise<Lake> {
    const lake = await Lake.open(folder);
    if (Object.keys(declarations).length === 0) return lake;
    await lake.upgradeFormat(SCHEMA_FORMAT);
    await lake.schemaLog.append(lake.schema, declarations);
    return lake;
  }

  /** A handle on this lake for one job that `signal` can stop. It shares all that has been read of the logs. */
  withSignal(signal: AbortSignal): Lake {
    const { ledgers, tables, marker, probed } = this;
    return Object.assign(new Lake(this.store, this.s3, this.schemaLog), { signal, ledgers, tables, marker, probed });
  }

  /** Whether anything was ever written here. Throws if a later release wrote it. */
  async exists(): Promise<boolean> {
    if (this.marker) return true;
    const marker = await getDocument(this.store, MARKER, MARKER_SHAPE);
    if (!marker) return false;
    if (marker.formatVersion > LATEST_FORMAT) {
      throw new FlightlakeError(
        "format",
        `the lake at ${this.store.location} has format version ${marker.formatVersion}, and this release reads up to ${LATEST_FORMAT}.`,
        "Upgrade flightlake. The lake has not been touched.",
      );
    }
    this.marker = marker;
    return true;
  }

  /** The id that tells this lake from others at the same path. A lake that release 1.0.0 made has none. */
  get id(): string | undefined {
    return this.marker?.id;
  }

  get formatVersion(): number {
    return this.marker?.formatVersion ?? FIRST_FORMAT;
  }

  /** Raises the format version, so that earlier releases refuse the lake. Call it before a write that they misread. */
  async upgradeFormat(version: number): Promise<void> {
    await this.prepare();
    if (this.formatVersion >= version) return;
    await this.markFormat(version);
    await this.startSchemaLog();
    // A slower writer can put a lower version over ours. Of the two, the one that is last then sees the schema log.
    if ((await this.readSchema()).version >= 0) await this.markFormat(SCHEMA_FORMAT);
  }

  private async startSchemaLog(): Promise<void> {
    if (this.formatVersion < SCHEMA_FORMAT || (await this.readSchema()).version >= 0) return;
    await this.schemaLog.append(BUILT_IN_SCHEMA, {});
  }

  private async markFormat(formatVersion: number): Promise<void> {
    this.marker = undefined;
    await this.require();
    if (this.formatVersion >= formatVersion) return;
    const marker = { id: this.id, formatVersion };
    await this.store.put(MARKER, jsonBytes(marker));
    this.marker = marker;
  }

  /** Checks that the store can keep our guarantees, and marks a new lake. Call it before any write. */
  async prepare(): Promise<void> {
    if (this.probed) return;
    await this.store.probe();
    if (!(await this.exists()))
      await this.store.create(MARKER, jsonBytes({ formatVersion: FIRST_FORMAT, id: randomUUID() }));
    await this.exists();
    // An upgrade may have been cut short.
    await this.startSchemaLog();
    this.probed = true;
  }

  /**
   * Throws if a table has been promoted further than the dataset's ledger goes, as after restoring an older ledger.
   * New entries would then take numbers that count as promoted, and their records would be passed over.
   */
  async checkInStep(dataset: DatasetName): Promise<void> {
    // The tables are read first, so that in a sound lake neither can be ahead of the ledger that we see.
    const [table, rejects] = await Promise.all([this.table(dataset).read(), this.table("rejects").read()]);
    await this.checkColumnsKnown(dataset, table);
    const promoted = Math.max(table.mark("entries"), rejects.mark(`${dataset}.entries`));
    const ledger = this.ledger(dataset);
    const entries = (await ledger.read()).version + 1;
    if (promoted <= entries) return;
    throw new Damage(this.store, ledger.log.key(entries), "is missing, though it has been promoted", {
      remedy:
        "The ledger is older than the modelled zone. Restore the newer ledger, or go on from this one: " +
        `delete the folders modelled/${dataset} and modelled/rejects, and run \`flightlake promote --rebuild\`.`,
    });
  }

  /** Throws if a table has a column that the schema lacks. Writing its files again would drop that column's values. */
  private async checkColumnsKnown(name: TableName, { metaData }: Snapshot): Promise<void> {
    const unknownTo = (schema: Schema): string | undefined =>
      metaData && loggedColumns(metaData).find((column) => !Object.hasOwn(schema.table(name).columns, column));
    const unknown = unknownTo(this.schema) && unknownTo(await this.readSchema());
    if (!unknown) return;
    const key = this.schemaLog.log.key(this.schema.version + 1);
    throw new Damage(this.store, key, `is missing, though ${name} has the column ${unknown}`);
  }

  /** Throws the message for an empty lake unless this one has been written to. */
  async require(): Promise<void> {
    if (await this.exists()) return;
    throw new FlightlakeError("empty", `the lake at ${this.store.location} is empty.`, [
      "Load the sample with `flightlake run`, or your own files with `flightlake run FILE...`.",
      "To use another lake, give --lake.",
    ]);
  }

  /** Throws if a file that the user wants written would lie in the lake. `option` is what named it. */
  checkOutside(path: string, option: string): void {
    if (!resolve(path).startsWith(this.store.location + sep)) return;
    throw usage(`${option} cannot be ${path}.`, "Give a file outside the lake.");
  }

  /** The schema as it was when it was last read. */
  get schema(): Schema {
    return this.schemaLog.newest;
  }

  /** The schema as it is now. */
  readSchema(): Promise<Schema> {
    return this.schemaLog.read();
  }

  ledger(dataset: DatasetName): Ledger {
    const ledger = this.ledgers.get(dataset) ?? new Ledger(this.store, dataset, () => this.schema.dataset(dataset));
    this.ledgers.set(dataset, ledger);
    return ledger;
  }

  table(name: TableName): DeltaTable {
    const table = this.tables.get(name) ?? new DeltaTable(this.store, name, () => this.schema.table(name));
    this.tables.set(name, table);
    return table;
  }

  async settings(): Promise<LakeSettings> {
    return settingsOf(await this.table("flights").read());
  }

  async close(): Promise<void> {
    await this.store.release();
    this.store.close();
  }
}
