import { randomUUID } from "node:crypto";
import * as v from "valibot";
import { ignoreDamage } from "../../lake/store/damage.js";
import { COUNT, getDocument, jsonBytes } from "../../lake/store/documents.js";
import type { Store } from "../../lake/store/store.js";
import { DAY_MS, dateOfDay } from "../../schemas/moments.js";
import { PollFailure } from "./poll-failure.js";
import { objectNameOf, type Poll } from "./poll-file.js";

const WAIT = v.object({ notBefore: COUNT });

/** When a poll's source may be asked. It lies in the lake, so it holds across restarts and between processes. */
export class Allowance {
  private readonly prefix: string;
  private counted?: { day: number; requests: number };

  constructor(
    private readonly store: Store,
    private readonly poll: Pick<Poll, "name" | "budget">,
  ) {
    this.prefix = `polls/${objectNameOf(poll)}/`;
  }

  /** The time before which the source has asked to be left alone, in milliseconds. */
  async notBefore(): Promise<number> {
    return (await getDocument(this.store, `${this.prefix}wait.json`, WAIT).catch(ignoreDamage))?.notBefore ?? 0;
  }

  async waitUntil(notBefore: number): Promise<void> {
    await this.store.put(`${this.prefix}wait.json`, jsonBytes({ notBefore }));
  }

  /** How many requests have been taken from today's budget, as far as this process has seen. */
  async spent(): Promise<number> {
    return this.poll.budget === undefined ? 0 : (await this.today()).requests;
  }

  /** Takes one request from today's budget, before it is sent. Each is an object that only one process can create. */
  async spend(): Promise<void> {
    const { budget } = this.poll;
    if (budget === undefined) return;
    const today = await this.today();
    while (today.requests < budget) {
      const isOurs = await this.store.create(`${this.prefixOf(today.day)}${today.requests}`, jsonBytes(randomUUID()));
      today.requests++;
      if (isOurs) return;
    }
    const remedy = "It goes on at midnight UTC. Raise `budget`, or lengthen `every`.";
    throw new PollFailure("budget", `today's budget of ${budget} requests is spent`, remedy, {
      notBefore: (today.day + 1) * DAY_MS,
    });
  }

  private async today(): Promise<{ day: number; requests: number }> {
    const day = Math.floor(Date.now() / DAY_MS);
    if (this.counted?.day !== day) this.counted = { day, requests: await this.countAndTidy(day) };
    return this.counted;
  }

  /** Counts a day's requests, and deletes those of earlier days. */
  private async countAndTidy(day: number): Promise<number> {
    const today = this.prefixOf(day);
    const keys = (await this.store.list(`${this.prefix}requests/`)).map(({ key }) => key);
    const earlier = keys.filter((key) => key < today).map((key) => key.slice(0, today.length));
    for (const folder of new Set(earlier)) await this.store.deleteFolder(folder);
    return keys.filter((key) => key.startsWith(today)).length;
  }

  private prefixOf(day: number): string {
    return `${this.prefix}requests/${dateOfDay(day)}/`;
  }
}
