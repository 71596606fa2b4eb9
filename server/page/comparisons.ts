import { Lake } from "../../lake/lake.js";
import type { S3Settings } from "../../lake/store/s3-settings.js";
import { type Compared, compare } from "../../model/evaluation/compare.js";
import { loadModel } from "../../model/prediction/load-model.js";
import { messageOf } from "../../runtime/error.js";
import { SideThread } from "../../runtime/threads/side-thread.js";

/** How two versions score on the same flights, or why they cannot be compared. It has neither before the first result. */
export interface Comparison {
  compared?: Compared;
  problem?: string;
  /** Whether it is of the flights as they are now. If not, a later request will get one that is. */
  isCurrent: boolean;
}

interface Finished extends Omit<Comparison, "isCurrent"> {
  /** The ledger entries that the flights had been promoted to. */
  entries: number;
  restsUntil: number;
}

/** The pause before two versions are compared again on newer flights, as a multiple of the time that it took. */
const REST = 10;

const MOST_KEPT = 100;

/** Compares versions of models as `models --compare` does. That can take a minute, so no request waits for it. */
export class Comparisons {
  private readonly thread = new SideThread();
  private readonly finished = new Map<string, Finished>();
  private isWorking = false;

  constructor(private readonly lake: Lake) {}

  /** Gives the last result for some `name@version`s, and starts on a new one if that is due and no other is under way. */
  async of(references: string[]): Promise<Comparison> {
    const entries = (await this.lake.table("flights").read()).mark("entries");
    const last = this.finished.get(references.join());
    const isCurrent = last?.entries === entries;
    const isDue = !isCurrent && Date.now() >= (last?.restsUntil ?? 0);
    if (isDue && !this.isWorking) this.workOut(references, entries);
    return { compared: last?.compared, problem: last?.problem, isCurrent };
  }

  close(): Promise<void> {
    return this.thread.close();
  }

  private async workOut(references: string[], entries: number): Promise<void> {
    this.isWorking = true;
    const started = Date.now();
    const input = { location: this.lake.store.location, s3: this.lake.s3, references };
    const outcome = await this.thread.run({ module: import.meta.url, run: compareInLake }, input).then(
      (compared) => ({ compared }),
      (error: unknown) => ({ problem: messageOf(error) }),
    );

    if (this.finished.size >= MOST_KEPT) this.finished.clear();
    const restsUntil = Date.now() + REST * (Date.now() - started);
    this.finished.set(references.join(), { ...outcome, entries, restsUntil });
    this.isWorking = false;
  }
}

export async function compareInLake(input: {
  location: string;
  s3?: S3Settings;
  references: string[];
}): Promise<Compared> {
  const lake = await Lake.open(input.location, input.s3);
  try {
    return await compare(lake, await Promise.all(input.references.map((reference) => loadModel(lake, reference))));
  } finally {
    await lake.close();
  }
}
