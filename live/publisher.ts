import * as v from "valibot";
import { type Row, toRow } from "../engine/engine.js";
import { withLocalEngine } from "../engine/open.js";
import type { Scalars } from "../engine/row-functions/compile.js";
import { keyedSender } from "../ingest/kafka/keyed-sender.js";
import { Snapshot } from "../lake/delta/snapshot.js";
import type { Lake } from "../lake/lake.js";
import { ignoreDamage } from "../lake/store/damage.js";
import { COUNT, getDocument, jsonBytes } from "../lake/store/documents.js";
import { flights } from "../schemas/flights.js";
import { dateOfDay } from "../schemas/moments.js";
import type { KafkaAccess } from "./clock/backlog.js";
import { MADE_AT, madeSince, type OutputCommit, type OutputTable } from "./output-table.js";

/**
 * For each table, the column by which a commit's rows are put in order, and the object that stores the version up to
 * which they have been sent. Without that object, all are sent again.
 */
const TABLES: Record<OutputTable, { order: string; noteKey: string }> = {
  predictions: { order: "moment_time", noteKey: "serve/sent.json" },
  forecasts: { order: "as_of", noteKey: "serve/sent-forecasts.json" },
};

const NOTE = v.object({ version: COUNT });

/** The least time between writes of that object. After a crash, what was sent since the last one is sent again. */
const NOTE_MS = 1000;

/** The most messages in a batch, which then fits a Kafka message set with room to spare. */
const BATCH_MESSAGES = 500;

/** The most rows that wait in memory, as when Kafka is down. Any more are read from the table in their turn. */
const MOST_WAITING = 200_000;

/** Sends each row of a table to the topic of its name, at least once. */
export class Publisher {
  readonly topic: string;
  /** This server's commits that have not been sent. */
  private waiting: OutputCommit[] = [];
  /** The last commit that has been sent. */
  private sent = { version: -1, madeAt: 0 };
  /** A version of the table that has been sent whole, so that its files need not be read. */
  private sentTable?: Snapshot;
  private noted = { version: -1, at: -Infinity };

  constructor(
    private readonly lake: Lake,
    private readonly brokers: KafkaAccess,
    private readonly table: OutputTable,
  ) {
    this.topic = `${brokers.options.topicPrefix ?? ""}${table}`;
  }

  /** Hands over a commit, so that its rows need not be read back. */
  offer(commit: OutputCommit): void {
    const waiting = this.waiting.reduce((sum, { rows }) => sum + rows.length + 1, 0);
    if (waiting < MOST_WAITING) this.waiting.push(commit);
  }

  /** Sends the rows that have been stored since the last call. */
  async publish({ isLast = false } = {}): Promise<void> {
    if (!this.sentTable) this.markSent(await this.lastSent());
    await this.sendWaiting();
    // The table is read first, since a commit of ours may be offered meanwhile.
    const snapshot = await this.lake.table(this.table).read();
    await this.sendWaiting();
    if (snapshot.mark(MADE_AT) > this.sent.madeAt) await this.sendFromTable(snapshot);
    this.markSent(snapshot);
    if (isLast || Date.now() - this.noted.at >= NOTE_MS) await this.note(this.sent.version);
  }

  private markSent(snapshot: Snapshot): void {
    this.sentTable = snapshot;
    const madeAt = snapshot.mark(MADE_AT);
    if (madeAt > this.sent.madeAt) this.sent = { version: snapshot.version, madeAt };
  }

  /** Sends the commits in memory, as far as each follows on from what has been sent. */
  private async sendWaiting(): Promise<void> {
    for (;;) {
      this.waiting = this.waiting.filter(({ madeAt }) => madeAt > this.sent.madeAt);
      const [next] = this.waiting;
      if (next?.follows !== this.sent.madeAt) return;

      const { order } = TABLES[this.table];
      const inOrder = next.rows.toSorted((a, b) => Number(a[order]) - Number(b[order]));
      await this.send(inOrder, (stored) => this.asRow(stored));
      this.sent = { version: next.version, madeAt: next.madeAt };
    }
  }

  private async sendFromTable(snapshot: Snapshot): Promise<void> {
    await withLocalEngine(this.lake, "bounded", async (engine) => {
      const files = snapshot.files.filter(({ path }) => !this.sentTable?.has(path));
      const rows = madeSince(await engine.tables.read(this.table, files), this.sent.madeAt);
      const { columns, batches } = await engine.stream(`FROM ${rows} ORDER BY made_at, ${TABLES[this.table].order}`);
      for await (const batch of batches) await this.send(batch, (values) => toRow(columns, values));
    });
  }

  private async send<T>(items: T[], asRow: (item: T) => Row): Promise<void> {
    if (items.length === 0) return;
    // Some clients, kafkajs among them, read no snappy without a codec of their own.
    const send = await keyedSender(this.brokers.cluster, this.topic, { compress: false });
    for (let from = 0; from < items.length; from += BATCH_MESSAGES) {
      const rows = items.slice(from, from + BATCH_MESSAGES).map(asRow);
      await send(
        rows.map((row) => ({ key: flights.key.map((name) => row[name] ?? "").join("/"), value: JSON.stringify(row) })),
      );
    }
  }

  /** A row as a query of the table gives it. */
  private asRow(stored: Scalars): Row {
    const row: Row = {};
    const { columns } = this.lake.schema.table(this.table);
    for (const name in columns) {
      const value = stored[name];
      if (columns[name].type === "timestamp") row[name] = new Date(Number(value)).toISOString();
      else row[name] = columns[name].type === "date" ? dateOfDay(Number(value)) : value;
    }
    return row;
  }

  private async note(version: number): Promise<void> {
    if (version === this.noted.version) return;
    await this.lake.store.put(TABLES[this.table].noteKey, jsonBytes({ version }));
    this.noted = { version, at: Date.now() };
  }

  private async lastSent(): Promise<Snapshot> {
    const table = this.lake.table(this.table);
    const note = await getDocument(this.lake.store, TABLES[this.table].noteKey, NOTE).catch(ignoreDamage);
    if (!note || note.version > (await table.read()).version) return new Snapshot();
    this.noted.version = note.version;
    return table.readVersion(note.version);
  }
}
