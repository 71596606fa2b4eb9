import { promisify } from "node:util";
import { gunzip, gzip } from "node:zlib";
import * as v from "valibot";
import { COUNT, parseDocument } from "../store/documents.js";

// A fold is gzipped lines of JSON: a header, and then the text of each entry as a string.

const HEADER = v.object({ first: COUNT, until: COUNT });
const LINE_FEED = 10;

/** The limits of a fold, which is read whole: its entries, and the characters of their texts. */
export const FOLD_LIMITS = { entries: 25_000, characters: 24 * 2 ** 20 };

/** The fewest entries that are worth a fold. */
export const FEWEST_TO_FOLD = 20;

/** Consecutive entries of a log, which one object holds in the place of theirs. */
export class Fold {
  /** Its entries are those from `first` up to, but not including, `until`. */
  readonly first: number;
  readonly until: number;
  /** The header, in which the log's owner may have noted more. */
  readonly header: unknown;
  private readonly lineEnds: number[] = [];

  /** `stored` is the object as the store has it. */
  private constructor(
    readonly stored: Buffer,
    private readonly lines: Buffer,
  ) {
    for (let end = lines.indexOf(LINE_FEED); end >= 0; end = lines.indexOf(LINE_FEED, end + 1)) this.lineEnds.push(end);

    const header = parseDocument(lines.toString("utf8", 0, this.lineEnds[0]), HEADER);
    this.first = header.first;
    this.until = header.until;
    this.header = header;
    const entries = this.lineEnds.length - 1;
    if (entries < 1 || entries !== this.until - this.first) throw new Error("it has not all of its entries");
  }

  /** Throws a bare `Error` if the bytes are cut short or fail their checksum. */
  static async decode(bytes: Buffer): Promise<Fold> {
    return new Fold(bytes, await promisify(gunzip)(bytes));
  }

  static encode(first: number, texts: string[], notes: object = {}): Promise<Buffer> {
    const header = { first, until: first + texts.length, ...notes };
    const lines = [header, ...texts].map((line) => Buffer.from(`${JSON.stringify(line)}\n`));
    return promisify(gzip)(Buffer.concat(lines));
  }

  /** An entry as it was written. */
  text(version: number): string {
    const line = version - this.first + 1;
    return JSON.parse(this.lines.toString("utf8", this.lineEnds[line - 1] + 1, this.lineEnds[line]));
  }
}
