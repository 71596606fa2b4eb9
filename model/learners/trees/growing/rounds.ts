import { parentPort, workerData } from "node:worker_threads";
import { TRAIN, VALID } from "../../../training/splits.js";
import type { Tree } from "../ensemble.js";
import type { GrowingJob } from "./fit.js";
import { type Bag, draw, Grower } from "./grower.js";
import { BUDGET, PACK } from "./packing.js";
import { pinballCurvature, pinballGradient } from "./pinball.js";
import { RowShard } from "./row-shard.js";
import { WorkerGroup } from "./worker-group.js";

// What each worker thread runs: a tree a round, on its own share of the rows.

const { job, me }: { job: GrowingJob; me: number } = workerData;
const { settings, target, scores, splits, hashes } = job;
const workers = new WorkerGroup(job.workers, me);
const own = workers.deal(target.length);
const shard = new RowShard(job.columns, own);
const { bag, packed } = shard;
const hessians = new Float32Array(own.length);
/** The chances that a bootstrap draws a row at most 0, 1, 2, … times. */
const POISSON = [0.36788, 0.73576, 0.9197, 0.98101, 0.99634, 1];

function fillBag(round: number, start: Float64Array | undefined): Bag {
  const { logistic, rowShare, kind, quantile, clip = Infinity } = settings;
  const key = Math.imul(settings.seed, 104729) + round;
  let inside = 0;
  let sizes = 0;
  let weights = 0;
  for (let at = 0; at < own.length; at++) {
    const row = own[at];
    const chance = draw(hashes[row], key);
    let weight = +(splits[row] === TRAIN && chance < rowShare);
    if (kind === "forest" && weight) for (weight = 0; chance > POISSON[weight]; ) weight++;
    if (weight === 0) continue;

    bag[inside] = at;
    const score = start ? start[at] : scores[row];
    const prediction = logistic ? 1 / (1 + Math.exp(-score)) : score;
    if (quantile === undefined) {
      packed[at] = weight * Math.max(-clip, Math.min(clip, prediction - target[row]));
      hessians[inside] = logistic ? prediction * (1 - prediction) : weight;
    } else {
      packed[at] = pinballGradient(quantile, prediction - target[row]);
      hessians[inside] = pinballCurvature(quantile, prediction - target[row]);
    }
    // Whole numbers, so that the totals are the same however the rows are shared out.
    sizes += Math.ceil(Math.abs(packed[at]) * 1024);
    weights += Math.ceil(hessians[inside++] * 1024);
  }
  [sizes, weights] = workers.sum([sizes, weights]);
  const gradientScale = (BUDGET * 1024) / Math.max(1, sizes);
  const hessianScale = logistic || quantile !== undefined ? (BUDGET * 1024) / Math.max(1, weights) : 1;
  let total = 0;
  for (let at = 0; at < inside; at++) {
    const row = bag[at];
    packed[row] =
      Math.floor(packed[row] * gradientScale + 0.5) * PACK + Math.max(1, Math.floor(hessians[at] * hessianScale + 0.5));
    total += packed[row];
  }
  [total] = workers.sum([total]);
  return { size: inside, total, gradientScale, hessianScale };
}

function validLoss(rows: Int32Array): number {
  let sum = 0;
  for (let at = 0; at < rows.length; at++) {
    const row = rows[at];
    const loss = settings.logistic
      ? Math.log1p(Math.exp(target[row] ? -scores[row] : scores[row]))
      : (scores[row] - target[row]) ** 2;
    sum += Math.floor(Math.min(loss, 1e5) * 4096);
  }
  return workers.sum([sum])[0];
}

function ownScores(into: Float64Array): Float64Array {
  for (let at = 0; at < own.length; at++) into[at] = scores[own[at]];
  return into;
}

const grower = new Grower(job, workers, shard);
const forest = settings.kind === "forest";
const start = forest ? ownScores(new Float64Array(own.length)) : undefined;
const valid = own.filter((row) => splits[row] === VALID);
const stopsEarly = !forest && workers.sum([valid.length])[0] > 0;
const trees: Tree[] = [];
const best = { loss: Infinity, trees: 0, scores: new Float64Array(own.length), importance: grower.importance };
while (trees.length < settings.trees && trees.length - best.trees < settings.patience) {
  trees.push(grower.grow(fillBag(trees.length, start), forest ? 1 / settings.trees : settings.learningRate));
  const loss = stopsEarly ? validLoss(valid) : -trees.length;
  if (loss < best.loss) {
    Object.assign(best, { loss, trees: trees.length, importance: grower.importance.slice() });
    if (stopsEarly) ownScores(best.scores);
  }
  if (me === 0) parentPort?.postMessage("tree");
}
if (stopsEarly) for (const [at, row] of own.entries()) scores[row] = best.scores[at];
parentPort?.postMessage({ trees: me === 0 ? trees.slice(0, best.trees) : [], importance: [...best.importance] });
