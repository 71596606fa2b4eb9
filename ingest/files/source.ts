import { createHash } from "node:crypto";
import { stat } from "node:fs/promises";
import type { Lake } from "../../lake/lake.js";
import { FlightlakeError } from "../../runtime/error.js";
import { withScratch } from "../../runtime/files/scratch.js";
import { layoutName } from "../../schemas/known-layouts.js";
import { matchHeader } from "../../schemas/layout.js";
import { DateEvidence } from "../detect/date-order.js";
import { sampleRows } from "../detect/header.js";
import type { Detected } from "../detect/layout.js";
import { detectNamed, KeySearch, sampleNamed } from "../detect/named.js";
import { possibleDatasets, type ReadSettings } from "../detect/read-options.js";
import { checkOneHeader } from "../detect/second-header.js";
import { SeenHeaders } from "../detect/seen-headers.js";
import { detectForm, type FileForm, rawLines } from "../formats/files.js";
import { type Block, checkLineLengths, countLines, LF, skipLines } from "../formats/lines.js";
import { frame, frameStart } from "../formats/records.js";
import { LandedSpans } from "../landing.js";
import { findInputs } from "./find-inputs.js";
import type { InputFile } from "./input.js";
import type { MappableFile } from "./mapped-source.js";
import { hashInLake, type PathValues, preferringOwnColumns } from "./path-values.js";

/** How much of a file its layout is judged by. */
const HEAD_BYTES = 2 ** 20;
/** The size of a block of lines, chosen so that one fits a Kafka message. */
const BLOCK_BYTES = 512 * 1024;

export interface NumberedBlock extends Block {
  /** The number of its first line in the file, from 1. */
  first: number;
}

/** An input whose layout is known. */
export interface Source extends Detected, FileForm {
  input: InputFile;
}

/** Works out how a file is read: by the mapping that is given, by its names, or by a preset that knows it. */
export async function openSource(input: InputFile, flags: ReadSettings, headers = new SeenHeaders()): Promise<Source> {
  const form = await detectForm(input.bytes());
  const fromPath = Object.keys(input.pathValues ?? {}).filter((column) => flags.set?.[column] === undefined);
  const options = fromPath.length > 0 ? { ...flags, set: { ...input.pathValues, ...flags.set } } : flags;
  const byNames = (): Promise<Source | FlightlakeError> =>
    openByNames(input, form, { ...options, fromPath }, headers).catch(asRefusal);
  // Mappings take a while to load, and most files need none.
  const mappable = async (): Promise<MappableFile> =>
    (await import("./mapped-source.js")).MappableFile.open(input, form, options);

  const { givenMapping } = options;
  if (givenMapping) {
    const file = await mappable();
    // One command can name a feed and its lookups.
    const other = file.suits(givenMapping) ? undefined : await byNames();
    if (other && "layout" in other && other.layout.dataset.name !== givenMapping.dataset) return other;
    return { ...form, ...file.readBy(givenMapping), input };
  }

  const named = await byNames();
  const isRefused = named instanceof FlightlakeError;
  // With --set, a vendor's records can have all that a flight needs, and would then be read wrongly by their names.
  const mayBeVendors = isRefused || (options.set && layoutName(named.layout) === "custom");
  const file = mayBeVendors ? await mappable() : undefined;
  const preset = options.columns ? undefined : await file?.recognise();
  if (file && preset) return { ...form, ...file.readBy(preset), input };
  if (isRefused) throw file?.asEnvelope() ?? named;
  return named;
}

function asRefusal(error: unknown): FlightlakeError {
  if (error instanceof FlightlakeError && error.code === "input") return error;
  throw error;
}

/** Opens a file whose header or keys are matched to columns. `fromPath` has the columns that are `set` by its path. */
async function openByNames(
  input: InputFile,
  form: FileForm,
  { fromPath, ...options }: ReadSettings & { fromPath: string[] },
  headers: SeenHeaders,
): Promise<Source> {
  const { format } = form;
  const lines = rawLines(input.name, input.bytes(), form);
  try {
    const chunks: Buffer[] = [];
    for (let size = 0; size < HEAD_BYTES; size += chunks[chunks.length - 1].length) {
      const { value } = await lines.next();
      if (!value) break;
      chunks.push(value);
    }
    const head = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    checkLineLengths(input.name, head, 1);
    checkTypes(input, head, options);
    const detected = format
      ? detectNamed(input.name, head, format, options)
      : headers.detect(input.name, head, options);

    const ownNames = (): string[] => (format ? sampleNamed(head, format).header : detected.layout.header);
    const layout = fromPath.length > 0 ? preferringOwnColumns(detected.layout, fromPath, ownNames()) : detected.layout;

    const dates = new DateEvidence(layout);
    const keys = new KeySearch(layout);
    let line = 1;
    for (let text: Buffer | undefined = head; text; text = (await lines.next()).value) {
      if (text === head || !dates.isDecided) dates.add(text, line);
      keys.add(text);
      if (dates.isDecided && keys.isDecided) break;
      line += countLines(text);
    }
    keys.check(input.name);
    return { ...detected, ...form, layout: dates.decide(input.name, options.dateOrder), input };
  } finally {
    await lines.return(undefined);
  }
}

/** Throws if a column would be read from a field whose type we do not know. Its text would only be guessed at. */
function checkTypes({ name, unknownTypes }: InputFile, head: Buffer, options: ReadSettings): void {
  if (!unknownTypes?.size) return;
  const [{ fields: header }] = sampleRows(head, ",", 1);
  const matches = possibleDatasets(options).map((dataset) => matchHeader(dataset, header, options.columns));
  const [best] = matches.sort((a, b) => b.size - a.size);
  for (const [column, field] of best) {
    const type = unknownTypes.get(header[field]);
    if (!type) continue;
    throw new FlightlakeError(
      "input",
      `${name}: "${header[field]}" has the type ${type}, which flightlake cannot read.`,
      `Write it as a number, a text, a date, a time or a duration. To go without it, give --column ${column}= with nothing after it.`,
    );
  }
}

/** The values of a source's path, if any of its columns is read from there. */
export function usedPathValues({ input: { pathValues = {} }, layout }: Source): PathValues | undefined {
  const isUsed = Object.entries(pathValues).some(([column, value]) => layout.constants?.[column] === value);
  return isUsed ? pathValues : undefined;
}

/** One reading of a source from its start. `hash` is known once all of its blocks have been taken. */
export class Reading {
  hash = "";
  /** What has been read and is in no block yet, and the number of its first line. */
  private rest: Buffer = Buffer.alloc(0);
  private line = 1;

  constructor(
    private readonly source: Source,
    private readonly onRead?: (amount: number) => void,
  ) {}

  async *blocks(): AsyncGenerator<NumberedBlock> {
    const { input, layout } = this.source;
    let { skip } = this.source;

    for await (const lines of rawLines(input.name, this.hashed(), this.source)) {
      const text = this.rest.length > 0 ? Buffer.concat([this.rest, lines]) : lines;
      checkLineLengths(input.name, text, this.line);
      const titles = skip > 0 ? Math.min(skip, countLines(text)) : 0;
      skip -= titles;
      this.line += titles;
      this.rest = text.subarray(skipLines(text, 0, titles));
      yield* this.wholeBlocks();
    }
    if (this.rest.length > 0) yield { ...frame(this.rest, layout), first: this.line };
  }

  /** Takes blocks from `rest`, and leaves only a last record that may go on. */
  private *wholeBlocks(): Generator<NumberedBlock> {
    for (let size = BLOCK_BYTES; this.rest.length > 0; ) {
      const isAll = this.rest.length <= size;
      const end = isAll ? this.rest.length : this.rest.lastIndexOf(LF, size) + 1;
      const { block, used } = frameStart(this.rest.subarray(0, end), this.source.layout);
      const numbered = { ...block, first: this.line };
      checkOneHeader(this.source.input.name, numbered, this.source.layout);
      if (used > 0) yield numbered;

      this.line += block.lines;
      this.rest = this.rest.subarray(used);
      size = used > 0 ? BLOCK_BYTES : size + BLOCK_BYTES / 2;
      if (isAll) return;
    }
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
    return { ...frame(bytes, layout), first: from };
  });
}

/** The hash by which the lake knows each file of records that a path holds. None if the path is no file. */
export async function hashesOfFile(lake: Lake, path: string): Promise<string[]> {
  if (!(await stat(path).catch(() => undefined))?.isFile()) return [];
  return withScratch(async (scratch) => {
    const landed = new LandedSpans(lake);
    const hashes: string[] = [];
    for await (const found of findInputs(path, scratch, await lake.readSchema())) {
      if ("error" in found) throw found.error;
      for (const input of found.inputs) {
        const hash = createHash("sha256");
        for await (const chunk of input.bytes()) hash.update(chunk);
        hashes.push(await hashInLake(landed, hash.digest("hex"), input.pathValues));
      }
    }
    return hashes;
  });
}
