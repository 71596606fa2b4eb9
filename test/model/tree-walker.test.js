import { expect, test } from "vitest";
import { addTrees } from "#dist/model/learners/trees/ensemble";
import { treeWalker } from "#dist/model/learners/trees/scoring/tree-walker";
import { random } from "../support/flights.js";

const INPUTS = 5;

/** A tree with this many nodes, which is grown by splitting leaves at random. */
function randomTree(next, nodes) {
  const below = (limit) => Math.floor(next() * limit);
  const tree = { feature: [], rule: [], left: [], right: [], value: [next()] };
  for (let node = 0; node < nodes; node++) {
    const leaf = ~below(tree.value.length);
    for (const side of [tree.left, tree.right]) if (side.includes(leaf)) side[side.indexOf(leaf)] = node;
    const levels = Buffer.from(Array.from({ length: 32 }, () => below(256))).toString("base64");
    tree.feature.push(below(INPUTS));
    tree.rule.push([below(256), ~below(256), levels][below(3)]);
    tree.left.push(leaf);
    tree.right.push(~tree.value.length);
    tree.value.push(next());
  }
  return tree;
}

test.each([0, 1, 300])("walking %i trees at once gives exactly what a plain loop does", (count) => {
  const next = random(count + 1);
  const trees = Array.from({ length: count }, (_, at) => randomTree(next, at % 40));
  const rows = Int32Array.from({ length: 200 }, (_, row) => row);
  const columns = Array.from({ length: INPUTS }, () => Uint8Array.from(rows, () => 256 * next()));
  const expected = new Float64Array(rows.length).fill(0.5);
  addTrees(trees, columns, rows, expected);

  const walk = treeWalker(trees, INPUTS);
  const binsOf = (row) => Uint8Array.from(columns, (column) => column[row]);
  expect(Float64Array.from(rows, (row) => walk(binsOf(row), 0.5))).toEqual(expected);
});
