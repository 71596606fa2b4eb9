import { createHash } from "node:crypto";
import { stat } from "node:fs/promises";
import { withScratch } from "../../runtime/scratch.js";
import { DateEvidence } from "../detect/date-order.js";
import { type Detected, detectLayout } from "../detect/layout.js";
import type { ReadOptions } from "../detect/read-options.js";
import { type Block, checkLineLengths, countLines, frame } from "../formats/csv/framing.js";
import { skipLines } from "../formats/records.js";
import { textLines } from "../formats/text.js";
import { findInputs, type Input } from "./inputs.js";

/** How much of a file its layout is judged by. */
const HEAD_BYTES = 2 ** 20;
/** A block fits a Kafka message. */
const BLOCK_BYTES = 512 * 1024;

export interface NumberedBlock extends Block {
  /** The number of its first line in the file, from 1. */
  first: number;
}

/** An input whose layout is known. */
export interface Source extends Detected {
  input: Input;
}

export async function openSource(input: Input, options: ReadOptions): Promise<Source> {
  const lines = textLines(input.name, input.bytes());
  try {
    const chunks: Buffer[] = [];
    for (let size = 0; size < HEAD_BYTES; size += chunks[chunks.length - 1].length) {
      const { value } = await lines.next();
      if (!value) break;
      chunks.push(value);
    }
    const head = Buffer.concat(chunks);
    checkLineLengths(input.name, head, 1);
    const detected = detectLayout(input.name, head, options);
    const evidence = new DateEvidence(detected.layout);
    evidence.add(head, 1);
    for (let line = 1 + countLines(head); !evidence.settled; ) {
      const { value } = await lines.next();
      if (!value) break;
      evidence.add(value, line);
      line += countLines(value);
    }
    return { ...detected, layout: evidence.decide(input.name, options.dateOrder), input };
  } finally {
    await lines.return(undefined);
  }
}

/** One reading of a source from its start. `hash` is known once all of its blocks have been taken. */
export class Reading {
  hash = "";

  constructor(
    private readonly source: Source,
    private readonly onRead?: (amount: number) => void,
  ) {}

  async *blocks(): AsyncGenerator<NumberedBlock> {
    const { input, layout } = this.source;
    let first = 1;
    let { skip } = this.source;
    let rest: Buffer = Buffer.alloc(0);
    const take = function* (text: Buffer, final: boolean): Generator<NumberedBlock> {
      rest = text;
      for (let size = BLOCK_BYTES; rest.length > 0; ) {
        const end = rest.length <= size ? rest.length : rest.lastIndexOf(10, size) + 1;
        const { block, used } = frame(rest.subarray(0, end), layout, final && end === rest.length);
        if (used > 0) yield { ...block, first };
        first += block.lines;
        const stuck = end === rest.length;
        rest = rest.subarray(used);
        size = used > 0 ? BLOCK_BYTES : size + BLOCK_BYTES / 2;
        if (stuck) return;
      }
    };
    for await (let text of textLines(input.name, this.hashed())) {
      if (rest.length > 0) text = Buffer.concat([rest, text]);
      checkLineLengths(input.name, text, first);
      const titles = skip > 0 ? Math.min(skip, countLines(text)) : 0;
      skip -= titles;
      first += titles;
      yield* take(text.subarray(skipLines(text, 0, titles)), false);
    }
    yield* take(rest, true);
  }

  private async *hashed(): AsyncGenerator<Buffer> {
    const hash = createHash("sha256");
    for await (const chunk of this.source.input.bytes(this.onRead)) {
      hash.update(chunk);
      yield chunk;
    }
    this.hash = hash.digest("hex");
  }
}

/** The parts of a block that lie in the given ranges of lines, which begin and end between records. */
export function sliceBlock(
  block: NumberedBlock,
  ranges: [number, number][],
  layout: Source["layout"],
): NumberedBlock[] {
  return ranges.map(([from, to]) => {
    if (to - from === block.lines) return block;
    const start = skipLines(block.bytes, 0, from - block.first);
    const bytes = block.bytes.subarray(start, skipLines(block.bytes, start, to - from));
    return { ...frame(bytes, layout, true).block, first: from };
  });
}

/** The hash of each CSV file that a path holds. None if it is no file. */
export async function hashesOfFile(path: string): Promise<string[]> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) return [];
  return withScratch(async (scratch) => {
    const hashes: string[] = [];
    for await (const found of findInputs([path], scratch)) {
      if ("error" in found) throw found.error;
      for (const input of found.inputs) {
        const hash = createHash("sha256");
        for await (const chunk of input.bytes()) hash.update(chunk);
        hashes.push(hash.digest("hex"));
      }
    }
    return hashes;
  });
}
