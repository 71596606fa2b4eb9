import type { Block } from "./lines.js";
import { LF } from "./lines.js";

// In the raw zone, a record that names its fields is one line: its message's timestamp, its message's key, and its text.

const TAB = 9;
/** A record of a file has no message. */
const NO_MESSAGE = "\t\t";

/** The lines of a file's records as the raw zone has them. */
export function withoutMessages(records: Buffer): Buffer {
  const lines = records.toString("latin1").split("\n");
  return Buffer.from(lines.map((line) => (/[^ ]/.test(line) ? NO_MESSAGE + line : "")).join("\n"), "latin1");
}

/** What goes before a message's record. The key, in Latin-1, is percent-encoded where it is not printable ASCII. */
export function messagePrefix(time: number, key: string): string {
  const encode = (character: string): string => `%${character.charCodeAt(0).toString(16).padStart(2, "0")}`;
  return `${time}\t${key.replace(/[^ -$&-~]/g, encode)}\t`;
}

/** Where the record's text starts in the line that starts at `start`. */
export function recordStart(bytes: Buffer, start: number): number {
  return bytes.indexOf(TAB, bytes.indexOf(TAB, start) + 1) + 1;
}

/** Every line that is not empty is a record. */
export function frameNamed(bytes: Buffer): Block {
  let lines = 0;
  let records = 0;
  for (let at = 0; at < bytes.length; at = bytes.indexOf(LF, at) + 1) {
    lines++;
    if (bytes[at] !== LF) records++;
  }
  return { bytes, lines, records, clean: false, open: false };
}
