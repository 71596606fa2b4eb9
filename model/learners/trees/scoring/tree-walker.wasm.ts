// The loop in which scoring spends its time. `tree-walker.ts` says how the trees lie in memory.

/**
 * Adds the leaves that a flight reaches to `offset`, in the trees' order. All trees go down a level at a time. The steps
 * of one pass do not depend on each other, so their memory waits overlap, and no branch depends on the data.
 */
export function sumOfTrees(roots: usize, trees: i32, places: usize, walking: usize, offset: f64): f64 {
  let end = walking;
  for (let tree = 0; tree < trees; tree++) {
    const root = load<i32>(roots + (tree << 2));
    store<i32>(places + (tree << 2), root);
    store<usize>(end, places + (tree << 2));
    end += stillWalking(root);
  }

  while (end > walking) {
    let kept = walking;
    for (let turn = walking; turn < end; turn += 4) {
      const place = load<usize>(turn);
      const child = childOf(load<usize>(place));
      store<i32>(place, child);
      store<usize>(kept, place);
      kept += stillWalking(child);
    }
    end = kept;
  }

  let sum = offset;
  for (let tree = 0; tree < trees; tree++) sum += load<f64>(~load<i32>(places + (tree << 2)));
  return sum;
}

function childOf(node: usize): i32 {
  const bin: u32 = load<u8>(load<usize>(node));
  const goesLeft = (load<u32>(load<usize>(node, 12) + ((bin >> 5) << 2)) >> bin) & 1;
  return load<i32>(node + (goesLeft << 2), 4);
}

/** The size of an entry in the list of trees that are not at a leaf yet: 4 for a node, and 0 for a leaf. */
function stillWalking(place: i32): usize {
  return (~place >>> 31) << 2;
}
