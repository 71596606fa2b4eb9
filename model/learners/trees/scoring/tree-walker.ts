import { Kernel } from "../../../../runtime/threads/kernel.js";
import { BINS } from "../binning.js";
import { leftBins, rootOf, type Tree } from "../ensemble.js";

// Trees in the memory of a WebAssembly module, which walks them with no check of an index at each step.
// A node is four words: the address of its input's bin, its right and left child, and the address of its rule.
// A child is the address of a node, or the complement of that of a leaf's value. A rule has a bit for each bin that goes left.

interface Loops {
  sumOfTrees(roots: number, trees: number, places: number, walking: number, offset: number): number;
}

const NODE_BYTES = 16;
const RULE_BYTES = BINS / 8;

/** Makes a function that adds the trees' values for a flight to an offset. It is given the bin of each input. */
export function treeWalker(trees: Tree[], inputs: number): (bins: Uint8Array, offset: number) => number {
  const kernel = new Kernel<Loops>(new URL("./tree-walker.wasm", import.meta.url));
  const binsAt = kernel.reserve(inputs);
  const rules = storeRules(kernel, trees);
  const roots = kernel.copyIn(Int32Array.from(trees, (tree) => storeTree(kernel, tree, binsAt, rules)));
  const places = kernel.reserve(4 * trees.length);
  const walking = kernel.reserve(4 * trees.length);

  const ownBins = kernel.bytes(binsAt, inputs);
  const { sumOfTrees } = kernel.functions;
  return (bins, offset) => {
    ownBins.set(bins);
    return sumOfTrees(roots, trees.length, places, walking, offset);
  };
}

/** Gives the address of each distinct rule. */
function storeRules(kernel: Kernel<Loops>, trees: Tree[]): Map<number | string, number> {
  const rules = [...new Set(trees.flatMap(({ rule }) => rule))];
  const bits = new Uint8Array(rules.length * RULE_BYTES);
  for (const [at, rule] of rules.entries()) bits.set(bitsOf(rule), at * RULE_BYTES);
  const address = kernel.copyIn(bits);
  return new Map(rules.map((rule, at) => [rule, address + at * RULE_BYTES]));
}

function bitsOf(rule: number | string): Uint8Array {
  if (typeof rule === "string") return Buffer.from(rule, "base64");
  const bits = new Uint8Array(RULE_BYTES);
  for (const [bin, goesLeft] of leftBins(rule).entries()) bits[bin >> 3] |= goesLeft << (bin & 7);
  return bits;
}

/** Gives the tree's root, as a child. */
function storeTree(kernel: Kernel<Loops>, tree: Tree, binsAt: number, rules: Map<number | string, number>): number {
  const { feature, rule, left, right, value } = tree;
  const nodesAt = kernel.reserve(NODE_BYTES * feature.length + 8 * value.length);
  const valuesAt = nodesAt + NODE_BYTES * feature.length;
  const asChild = (child: number): number => (child < 0 ? ~(valuesAt + 8 * ~child) : nodesAt + NODE_BYTES * child);

  const words = kernel.ints(nodesAt, 4 * feature.length);
  for (const [node, input] of feature.entries())
    words.set([binsAt + input, asChild(right[node]), asChild(left[node]), rules.get(rule[node]) as number], 4 * node);
  kernel.doubles(valuesAt, value.length).set(value);
  return asChild(rootOf(tree));
}
