import { createWriteStream } from "node:fs";
import { type FileHandle, open } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { Lake } from "../../lake/lake.js";
import { countRecords } from "../../lake/raw/segment.js";
import { mapAhead } from "../../runtime/async/concurrency.js";
import { withScratch } from "../../runtime/files/scratch.js";
import { type Progress, SILENT } from "../../runtime/progress.js";
import type { Layout } from "../../schemas/layout.js";
import { hasDeparture, mayImplyCancellation } from "../detect/departures.js";
import type { ReadOptions } from "../detect/read-options.js";
import { readSettings } from "../detect/read-options.js";
import { eachSource, type Outcomes } from "../files/each-source.js";
import { warnIfGrown } from "../files/grown-file.js";
import type { PassedOver } from "../files/paperwork.js";
import { hashInLake } from "../files/path-values.js";
import { type NumberedBlock, Reading, type Source, sliceBlock, usedPathValues } from "../files/source.js";
import { spanCursor } from "../formats/records.js";
import { checkSameReading, LandedSpans, RETRACTED, staysRetracted } from "../landing.js";
import { KafkaCluster } from "./client/cluster.js";
import { toHeaders } from "./envelope.js";
import { type KafkaOptions, topicMap, topicOf } from "./settings.js";

export interface ProducerSettings extends KafkaOptions, ReadOptions {
  /** The most records to send in a second. */
  rate?: number;
  /** The lake whose schema the files are read by. It is also asked whether a file has landed under other flags. */
  lake?: Lake;
  /** Files that the lake already has whole are not sent. */
  skipLanded?: boolean;
  /** The files were found in a watched folder, so those that were retracted stay out. */
  watched?: boolean;
  signal?: AbortSignal;
}

export interface Sent {
  source: string;
  topic: string;
  records: number;
  sent: number;
}

/** Sends files, folders or `-` to their datasets' topics. Sending one again, whole or in part, lands nothing twice. */
export async function produce(paths: string[], options: ProducerSettings, progress = SILENT): Promise<Outcomes<Sent>> {
  const settings = await readSettings(options, options.lake);
  const { schema } = settings;
  topicMap(options, schema);
  const cluster = new KafkaCluster(options, { progress });
  // The consumer lands messages in the order of their timestamps, so no two of ours share one.
  let time = 0;
  const stamp = (): number => {
    time = Math.max(time + 1, Date.now());
    return time;
  };
  const close = (): void => cluster.close();
  options.signal?.addEventListener("abort", close);
  try {
    await cluster.metadata([]);
    return await eachSource(paths, settings, progress, (source) => {
      const topic = topicOf(source.layout.dataset.name, options, schema);
      return withScratch((scratch) => sendSource(cluster, topic, source, scratch.path(), stamp, options, progress));
    });
  } finally {
    options.signal?.removeEventListener("abort", close);
    close();
  }
}

type SpilledBlock = Omit<NumberedBlock, "bytes"> & { size: number };

/** Sends one file. Each message names its hash, so it is first spilled to a temporary file, which proves it whole. */
async function sendSource(
  cluster: KafkaCluster,
  topic: string,
  source: Source,
  spillPath: string,
  stamp: () => number,
  { lake, rate, skipLanded, watched, signal }: ProducerSettings,
  progress: Progress,
): Promise<Sent | PassedOver> {
  const { layout, input } = source;
  progress.start(`read ${input.name}`, input.size);
  const reading = new Reading(source, (amount) => progress.advance(amount));
  const blocks: SpilledBlock[] = [];
  let departures: true | undefined;
  await pipeline(
    async function* () {
      for await (const { bytes, ...block } of reading.blocks()) {
        blocks.push({ ...block, size: bytes.length });
        if (!departures && mayImplyCancellation(layout) && hasDeparture(bytes, layout)) departures = true;
        yield bytes;
      }
    },
    createWriteStream(spillPath, { highWaterMark: 2 ** 21 }),
    { signal },
  );
  const hash = await hashInLake(lake && new LandedSpans(lake), reading.hash, usedPathValues(source));
  const outcome = { source: hash, topic, records: countRecords(blocks) };
  const landed = lake && (await checkSameReading(lake, input.name, hash, layout, input.pathValues));
  if (skipLanded && landed?.records === outcome.records) return { ...outcome, sent: 0 };
  if (watched && lake && (await staysRetracted(lake, hash))) return { file: input.name, reason: RETRACTED };
  if (lake && !landed) {
    const ledger = lake.ledger(layout.dataset.name);
    const state = await ledger.read();
    await warnIfGrown(state, await ledger.files.recent(state), source, outcome.records);
  }

  const { leaders } = await cluster.ensureTopic(topic);
  progress.start(`send ${input.name}`, outcome.records);
  const file = await open(spillPath);
  let turn = Number.parseInt(hash.slice(0, 4), 16);
  const sending = mapAhead(
    paced(readSpilled(file, blocks), layout, rate, signal),
    rate ? 0 : 2,
    async ({ bytes, first, records }) => {
      const headers = toHeaders(layout, { source: hash, name: input.name, first, departures, watched });
      await cluster.produce(topic, turn++ % leaders.length, [{ value: bytes, headers, timestamp: String(stamp()) }]);
      return records;
    },
  );
  try {
    for await (const records of sending) progress.advance(records);
  } finally {
    await file.close();
  }
  return { ...outcome, sent: outcome.records };
}

async function* readSpilled(file: FileHandle, blocks: SpilledBlock[]): AsyncGenerator<NumberedBlock> {
  for (const { size, ...block } of blocks) {
    const { buffer } = await file.read(Buffer.allocUnsafe(size), 0, size);
    yield { ...block, bytes: buffer };
  }
}

/** Paces blocks at a rate, if one is set: they are cut into a tenth of a second's records, and yielded when due. */
async function* paced(
  blocks: AsyncIterable<NumberedBlock>,
  layout: Layout,
  rate: number | undefined,
  signal?: AbortSignal,
): AsyncGenerator<NumberedBlock> {
  const started = Date.now();
  let sent = 0;
  for await (const block of blocks) {
    signal?.throwIfAborted();
    for (const part of rate ? cut(block, layout, Math.ceil(rate / 10)) : [block]) {
      if (rate) await sleep(Math.max(0, started + (1000 * sent) / rate - Date.now()), undefined, { signal });
      sent += part.records;
      yield part;
    }
  }
}

function cut(block: NumberedBlock, layout: Layout, records: number): NumberedBlock[] {
  const cursor = spanCursor(block.bytes, layout);
  const starts = [block.first];
  for (let count = 0; cursor.advance(); count++)
    if (count > 0 && count % records === 0) starts.push(block.first + cursor.line);
  return sliceBlock(
    block,
    starts.map((start, at) => [start, starts[at + 1] ?? block.first + block.lines]),
    layout,
  );
}
