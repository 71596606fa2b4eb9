import { randomUUID } from "node:crypto";
import { FOLDED_FORMAT, type Lake } from "../../lake/lake.js";
import type { Ledger } from "../../lake/ledger/ledger.js";
import { type StagedFold, stagedKey } from "../../lake/ledger/packs.js";
import { isLost, type LedgerEntry } from "../../lake/ledger/state.js";
import { FEWEST_TO_FOLD, Fold } from "../../lake/logs/fold.js";
import type { Segment } from "../../lake/raw/segment.js";
import { Damage } from "../../lake/store/damage.js";
import type { Progress } from "../../runtime/progress.js";
import type { Layout } from "../../schemas/layout.js";
import { DAY_MS } from "../../schemas/moments.js";
import { deleteFoldedObjects } from "./delete-packed.js";
import { isSmall, type Stage, stagePacks } from "./stage-packs.js";

/** The fewest small segments that are worth a fold by themselves. */
const FEWEST_TO_PACK = 8;

/** About the most raw bytes that one fold packs. The store needs room for those, and their Avro, twice for a while. */
const MOST_BYTES = 64 * 2 ** 20;

export interface Packing {
  /** Small segments that were packed, and the packs that they became. */
  packed: number;
  packedInto: number;
  /** Log entries that were moved into folds. */
  folded: number;
}

/** The entries that the next fold is to hold. */
interface OldEntries {
  first: number;
  texts: string[];
  small: Segment[];
}

/**
 * Folds a ledger's entries up to a time, and packs their small segments. Like a landing, each fold is staged, committed
 * by an entry, and published. What it replaces is deleted before the next is made.
 */
export async function foldLedger(lake: Lake, ledger: Ledger, time: number, progress: Progress): Promise<Packing> {
  const done = { packed: 0, packedInto: 0, folded: 0 };
  const { version: last } = await ledger.read();
  // The schema is read after the ledger, so it has every column that these entries' records can have.
  await lake.readSchema();
  for (;;) {
    const { version: since, rebuild } = await ledger.read();
    await ledger.publishFold();
    done.folded += await deleteFoldedObjects(lake, ledger);

    const old = await findOldEntries(ledger, last, time);
    if (old.texts.length < FEWEST_TO_FOLD && old.small.length < FEWEST_TO_PACK) return done;
    // A rebuild writes the Avro files anew, and could not find those that are packed under it.
    if (rebuild >= (await lake.table(ledger.dataset).read()).mark("entries")) {
      progress.note(`${ledger.dataset} are not packed while their rebuild is pending. \`flightlake promote\` ends it.`);
      return done;
    }

    await lake.upgradeFormat(FOLDED_FORMAT);
    const { fold, sizes } = await stageFold(lake, ledger, old, progress);
    // Another `maintain` or a rebuild may have come first. What is left to do then waits for the next time.
    if ("conflict" in (await ledger.commit({ fold }, since))) return discard(lake, ledger, fold).then(() => done);
    for (const segments of sizes) done.packed += segments;
    done.packedInto += sizes.length;
  }
}

async function findOldEntries(ledger: Ledger, last: number, time: number): Promise<OldEntries> {
  const state = await ledger.read();
  const first = await ledger.folds.exactEnd();
  // An entry from a machine whose clock was far ahead must not hold up all later ones.
  const isOld = (entry: LedgerEntry): boolean => entry.time <= time || entry.time > Date.now() + DAY_MS;
  const texts = await ledger.log.textsToFold(first, last, isOld);

  const small: Segment[] = [];
  const layouts = new Map<string, Layout>();
  let bytes = 0;
  for (const [step, text] of texts.entries()) {
    if (bytes >= MOST_BYTES) return { first, texts: texts.slice(0, step), small };
    const segments = await ledger.segmentsOf(first + step, ledger.log.entryOf(first + step, text), undefined, layouts);
    for (const segment of segments.filter((it) => isSmall(it) && !isLost(state, it))) {
      small.push(segment);
      bytes += segment.bytes;
    }
  }
  return { first, texts, small };
}

/** Stages a fold and its packs, and gives how many segments each of those has. If that fails, nothing stays. */
async function stageFold(
  lake: Lake,
  ledger: Ledger,
  { first, texts, small }: OldEntries,
  progress: Progress,
): Promise<{ fold: StagedFold; sizes: number[] }> {
  const { store } = lake;
  const fold: StagedFold = { first, until: first + texts.length, staged: randomUUID(), keys: [] };
  const stage: Stage = async (key, bytes) => {
    const staged = stagedKey(ledger.dataset, fold, fold.keys.length);
    fold.keys.push(key);
    await store.put(staged, bytes);
    // If another `maintain` has cleared it away, the commit meets that one's fence.
    if ((await store.get(staged))?.equals(bytes) === false) throw new Damage(store, staged, "is not what was written");
  };

  progress.start(`pack ${ledger.dataset}`, small.length);
  try {
    const packs = await stagePacks(lake, small, stage, progress);
    await stage(ledger.folds.key(first), await Fold.encode(first, texts, { packs }));
    return { fold, sizes: packs.map(({ segments }) => segments.length) };
  } catch (error) {
    await discard(lake, ledger, fold).catch(() => {});
    throw error;
  }
}

async function discard({ store }: Lake, { dataset }: Ledger, fold: StagedFold): Promise<void> {
  for (const place of fold.keys.keys()) await store.delete(stagedKey(dataset, fold, place));
}
