import { randomUUID } from "node:crypto";
import { appendFile, mkdir, readFile } from "node:fs/promises";
import { createRequire } from "node:module";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { KafkaCluster } from "../../ingest/kafka/client/cluster.js";
import { topicOf } from "../../ingest/kafka/settings.js";
import { dayOfMinute } from "../../live/days.js";
import { eventText, type FlightEvent } from "../../live/replay/flight-events.js";
import { paced } from "../../live/replay/pace.js";
import { replay } from "../../live/replay/replay.js";
import { sendEvents } from "../../live/replay/send-events.js";
import { groupBy } from "../../runtime/grouping.js";
import { SILENT } from "../../runtime/progress.js";
import { BUILT_IN_SCHEMA } from "../../schemas/schema.js";

/** The events of one day of UTC. */
export interface DayFile {
  path: string;
  events: number;
  lastMinute: number;
}

export async function writeDays(csv: string, folder: string): Promise<DayFile[]> {
  await mkdir(folder);
  const days = new Map<number, DayFile>();
  await replay([csv], {}, async (batches) => {
    for await (const batch of batches) {
      for (const events of groupBy(batch, ({ time }) => String(dayOfMinute(time)))) {
        const day = dayOfMinute(events[0].time);
        const file = days.get(day) ?? { path: join(folder, `${day}.jsonl`), events: 0, lastMinute: 0 };
        days.set(day, { ...file, events: file.events + events.length, lastMinute: events[events.length - 1].time });
        await appendFile(file.path, events.map((event) => `${eventText(event)}\n`).join(""));
      }
    }
  });
  return [...days.values()];
}

export async function readEvents({ path }: DayFile): Promise<FlightEvent[]> {
  const lines = (await readFile(path, "utf8")).trim().split("\n");
  return lines.map((line) => {
    const { event, event_time, flightdate, uniquecarrier, flightnum, origin, dest } = JSON.parse(line);
    const members = line.slice(line.indexOf('Z"') + 2, -1);
    const key = [flightdate, uniquecarrier, flightnum, origin, dest].join("/");
    return { event, time: Date.parse(event_time) / 60_000, key, members };
  });
}

/** The seconds until a prediction was in its topic. It is due only once an event after its moment has moved the clock. */
export interface Wait {
  sinceMoment: number;
  sinceDue: number;
}

/** Long enough for predictions that are stored to reach their topic. */
const PUBLISHING_MS = 3000;

/** A topic of flights and one of predictions, under a random prefix. */
export class Topics {
  readonly options: { brokers: string; topicPrefix: string };

  constructor(brokers: string) {
    this.options = { brokers, topicPrefix: `${randomUUID().slice(0, 8)}.` };
  }

  get flags(): string[] {
    return ["--brokers", this.options.brokers, "--topic-prefix", this.options.topicPrefix];
  }

  async make(): Promise<void> {
    const cluster = new KafkaCluster(this.options);
    for (const name of ["flights", "predictions"]) await cluster.ensureTopic(this.options.topicPrefix + name);
    cluster.close();
  }

  send(batches: AsyncGenerator<FlightEvent[]>): Promise<unknown> {
    return sendEvents(topicOf("flights", this.options, BUILT_IN_SCHEMA), this.options, batches, SILENT);
  }

  /**
   * Has `send` deliver events at a speed, and wait until they are scored. Gives each prediction's wait,
   * from the sending of its moment's events, and from that of the next ones.
   */
  async timePredictions(
    events: FlightEvent[],
    speed: number,
    send: (batches: AsyncGenerator<FlightEvent[]>) => Promise<void>,
  ): Promise<Wait[]> {
    const { Kafka, logLevel } = createRequire(import.meta.url)("kafkajs") as typeof import("kafkajs");
    const kafka = new Kafka({ brokers: this.options.brokers.split(","), logLevel: logLevel.NOTHING });
    const consumer = kafka.consumer({ groupId: randomUUID(), maxWaitTimeInMs: 100 });
    const sentAt = new Map<number, number>();
    const dueAt = new Map<number, number>();
    const waits: Wait[] = [];
    await consumer.connect();
    await consumer.subscribe({ topic: `${this.options.topicPrefix}predictions` });
    const hasFetched = new Promise((resolve) => consumer.on(consumer.events.FETCH, resolve));
    await consumer.run({
      async eachBatch({ batch }) {
        for (const { value } of batch.messages) {
          const moment = Date.parse(JSON.parse(String(value)).moment_time) / 60_000;
          const [sent, due] = [sentAt.get(moment), dueAt.get(moment)];
          if (sent && due) waits.push({ sinceMoment: secondsSince(sent), sinceDue: secondsSince(due) });
        }
      },
    });

    await hasFetched;

    async function* noted(): AsyncGenerator<FlightEvent[]> {
      let lastTime = -Infinity;
      for await (const batch of paced(asRun(events), speed)) {
        for (const { time } of batch) {
          if (time === lastTime) continue;
          sentAt.set(time, performance.now());
          dueAt.set(lastTime, performance.now());
          lastTime = time;
        }
        yield batch;
      }
    }
    await send(noted());
    await sleep(PUBLISHING_MS);
    await consumer.disconnect();
    return waits;
  }
}

function secondsSince(time: number): number {
  return (performance.now() - time) / 1000;
}

async function* asRun(events: FlightEvent[]): AsyncGenerator<FlightEvent[]> {
  yield events;
}
