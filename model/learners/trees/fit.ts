import { Worker } from "node:worker_threads";
import { threadCount } from "../../../runtime/concurrency.js";
import type { Progress } from "../../../runtime/progress.js";
import { BINS } from "./binning.js";
import type { Tree, TreeSettings } from "./ensemble.js";
import { type TeamMemory, teamMemory } from "./team.js";

/** Rows of all splits, in shared memory. `scores` starts as each row's offset, and ends as its prediction. */
export interface Matrix {
  columns: Uint8Array[];
  categories: boolean[];
  target: Float64Array;
  scores: Float64Array;
  splits: Uint8Array;
  /** Decides which trees see a row, so that its place among the rows does not. */
  hashes: Int32Array;
}

export interface Job extends Matrix {
  settings: TreeSettings;
  binCounts: number[];
  /** The bins again, row by row, in `width` words of four. */
  words: Int32Array;
  width: number;
  packed: Float64Array;
  /** Each thread's histogram of its own rows. */
  partials: Float64Array[];
  team: TeamMemory;
}

export function shared<T>(Type: { new (buffer: SharedArrayBuffer): T; BYTES_PER_ELEMENT: number }, length: number): T {
  return new Type(new SharedArrayBuffer(length * Type.BYTES_PER_ELEMENT));
}

/** With fewer rows than this each, threads spend their time waiting for each other. */
const ROWS_PER_THREAD = 2000;

export async function fitTrees(
  matrix: Matrix,
  settings: TreeSettings,
  progress: Progress,
): Promise<{ trees: Tree[]; importance: number[] }> {
  const rows = matrix.target.length;
  const threads = Math.max(1, Math.min(threadCount(), Math.floor(rows / ROWS_PER_THREAD)));
  const width = Math.ceil(matrix.columns.length / 4);
  const words = shared<Int32Array>(Int32Array, rows * width + 1);
  const job: Job = {
    ...matrix,
    settings,
    words,
    width,
    binCounts: transpose(matrix.columns, words, width),
    packed: shared<Float64Array>(Float64Array, rows),
    partials: Array.from({ length: threads }, () => shared<Float64Array>(Float64Array, 4 * width * BINS)),
    team: teamMemory(threads),
  };
  const workers = Array.from(
    { length: threads },
    (_, me) => new Worker(new URL("./rounds.js", import.meta.url), { workerData: { job, me }, execArgv: [] }),
  );
  const outcomes = workers.map(
    (worker) =>
      new Promise<{ trees: Tree[]; importance: number[] }>((resolve, reject) => {
        worker.on("error", reject).on("message", (message) => {
          if (message !== "tree") return resolve(message);
          try {
            progress.advance(1);
          } catch (stopped) {
            reject(stopped);
          }
        });
      }),
  );
  try {
    return (await Promise.all(outcomes))[0];
  } finally {
    await Promise.all(workers.map((worker) => worker.terminate()));
  }
}

/** Packs the columns row by row, and gives the number of bins that each may use. */
function transpose(columns: Uint8Array[], words: Int32Array, width: number): number[] {
  const blank = new Uint8Array(columns[0].length);
  const seen = new Int32Array(width);
  for (let start = 0; start < blank.length; start += 2048) {
    const end = Math.min(blank.length, start + 2048);
    for (let word = 0; word < width; word++) {
      const [a, b = blank, c = blank, d = blank] = columns.slice(4 * word, 4 * word + 4);
      for (let row = start; row < end; row++) {
        const bins = a[row] | (b[row] << 8) | (c[row] << 16) | (d[row] << 24);
        words[row * width + word] = bins;
        seen[word] |= bins;
      }
    }
  }
  return columns.map((_, feature) => ((seen[feature >> 2] >>> (8 * (feature & 3))) & 255) + 1);
}
