import { once } from "node:events";
import { link, mkdir, rename, writeFile } from "node:fs/promises";
import { get } from "node:http";
import { basename, join } from "node:path";
import { createInterface } from "node:readline";
import { setTimeout as sleep } from "node:timers/promises";
import { eventText, type FlightEvent } from "../../live/replay/flight-events.js";
import { Scratch } from "../../runtime/files/scratch.js";
import { HOUR } from "../../schemas/moments.js";
import { residentMegabytes } from "../measure.js";
import { type DayFile, readEvents, Topics, type Wait } from "./feed.js";
import { type Answered, ask } from "./requests.js";
import { INGEST_TOKEN, type Running, startServer } from "./servers.js";

export const ASKED = "delay-boost";

/** The replay's speed. A minute of the feed takes a fifth of a second, which is some 550 events a second by day. */
export const SPEED = 300;
export const REQUESTS_A_SECOND = 200;

/** The hours of UTC at which a day's events begin to come each way. Those before and after come as one file. */
const HOURS = { kafka: 14, files: 19, webhook: 21, rest: 23 };

/** What one busy day showed. */
export interface BusyDay {
  waits: { kafka: Wait[]; files: Wait[]; webhook: Wait[] };
  requests: Answered;
}

/** One release's `serve` on one lake, with a folder, Kafka and the webhook to feed it. */
export class ReplayedServer {
  private readonly scratch = new Scratch();
  private readonly incoming = this.scratch.path();
  /** A file of requests for flights of the last busy day. */
  readonly bodies = this.scratch.path();
  private readonly topics: Topics;
  private running?: Running;
  private files = 0;

  constructor(
    private readonly main: string,
    private readonly lake: string,
    brokers: string,
  ) {
    this.topics = new Topics(brokers);
  }

  get url(): string {
    return (this.running as Running).url;
  }

  /** Starts the server, or stops it and starts it again. Gives the seconds until it answers. */
  async start(): Promise<number> {
    await this.running?.stop();
    await mkdir(this.incoming, { recursive: true });
    await this.topics.make();
    const jobs = ["--train", "off", "--maintain", "off"];
    const flags = ["--lake", this.lake, "--watch", this.incoming, "--settle", "100ms", ...jobs, ...this.topics.flags];
    const flight = {
      origin: "JFK",
      dest: "LAX",
      crsdeptime: 900,
      crsarrtime: 1230,
      crselapsedtime: 390,
      distance: 2475,
    };
    const body = JSON.stringify({ model: ASKED, flight: { ...flight, uniquecarrier: "AA", depdelay: 5, taxiout: 20 } });
    const started = await startServer(this.main, flags, body);
    this.running = started;
    return started.seconds;
  }

  async close(): Promise<void> {
    await this.running?.stop();
    await this.scratch.close();
  }

  megabytes(field: "VmRSS" | "VmHWM"): number {
    return residentMegabytes(Number(this.running?.child.pid), field);
  }

  /** Gives the server a day's events as one file. Gives the seconds until all of them are scored. */
  async wholeDay({ path, lastMinute }: DayFile): Promise<number> {
    const started = performance.now();
    await link(path, join(this.incoming, basename(path)));
    await this.untilClock(lastMinute);
    return (performance.now() - started) / 1000;
  }

  /** Replays a day's busy hours at `SPEED`, each way in turn. A release with no webhook gets those hours as files. */
  async busyDay(day: DayFile, { hasWebhook }: { hasWebhook: boolean }): Promise<BusyDay> {
    const events = await readEvents(day);
    const between = (from: number, until: number): FlightEvent[] =>
      events.filter(({ time }) => (time / HOUR) % 24 >= from && (time / HOUR) % 24 < until);
    const early = between(0, HOURS.kafka);
    await writeFile(
      this.bodies,
      early
        .filter(({ event }) => event === "airborne")
        .map(asRequest)
        .join(""),
    );
    await this.drop(early);
    await this.untilClock(early[early.length - 1].time);
    // The pause lets the earlier days be promoted, and their predictions published.
    await sleep(15_000);

    const asking = ask(this.url, this.bodies, ((HOURS.files - HOURS.kafka) * 3600) / SPEED, REQUESTS_A_SECOND);
    const kafka = await this.timed(between(HOURS.kafka, HOURS.files), (batches) => this.topics.send(batches));
    const requests = await asking;
    const files = await this.timed(between(HOURS.files, HOURS.webhook), async (batches) => {
      for await (const batch of batches) await this.drop(batch);
    });
    const webhook = hasWebhook ? await this.timed(between(HOURS.webhook, HOURS.rest), (it) => this.post(it)) : [];

    await this.drop(between(hasWebhook ? HOURS.rest : HOURS.webhook, 24));
    await this.untilClock(day.lastMinute);
    return { waits: { kafka, files, webhook }, requests };
  }

  private timed(
    events: FlightEvent[],
    send: (batches: AsyncGenerator<FlightEvent[]>) => Promise<unknown>,
  ): Promise<Wait[]> {
    return this.topics.timePredictions(events, SPEED, async (batches) => {
      await send(batches);
      await this.untilClock(events[events.length - 1].time);
    });
  }

  private async drop(events: FlightEvent[]): Promise<void> {
    const path = this.scratch.path();
    await writeFile(path, asLines(events));
    await rename(path, join(this.incoming, `part-${String(this.files++).padStart(5, "0")}.jsonl`));
  }

  private async post(batches: AsyncGenerator<FlightEvent[]>): Promise<void> {
    for await (const batch of batches) {
      const response = await fetch(`${this.url}/api/records?token=${INGEST_TOKEN}`, {
        method: "POST",
        body: asLines(batch),
      });
      const text = await response.text();
      if (!response.ok) throw new Error(text);
    }
  }

  /** Waits until the server has scored everything before a minute. */
  private async untilClock(minute: number): Promise<void> {
    const [response] = await once(get(`${this.url}/api/events`), "response");
    for await (const line of createInterface(response)) {
      if (line.startsWith("data:") && Date.parse(JSON.parse(line.slice(5)).clock) >= minute * 60_000)
        return void response.on("error", () => {}).destroy();
    }
    throw new Error("the server has gone");
  }
}

function asLines(events: FlightEvent[]): string {
  return events.map((event) => `${eventText(event)}\n`).join("");
}

function asRequest({ members }: FlightEvent): string {
  return `{"model":"${ASKED}","flight":{${members.slice(1)}}}\n`;
}
