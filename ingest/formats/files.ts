import { peek, startOf } from "../../runtime/async/peek.js";
import { asStandardCsv, type CsvDialect, dialectOf } from "./csv/dialects.js";
import { formatOfFile } from "./formats.js";
import { splitEnvelopes } from "./json/envelopes.js";
import { isPandasTable } from "./json/pandas.js";
import { withoutMessages } from "./named/named-lines.js";
import type { RecordFormat } from "./record-format.js";
import { decodeWide, textLines } from "./text.js";

/** How a file's text is laid out: its record format, or its CSV dialect. Standard CSV has neither. */
export interface FileForm {
  format?: RecordFormat;
  dialect?: CsvDialect;
  /** The paths under which its JSON has the records. */
  envelope?: string[];
}

export async function detectForm(stream: AsyncIterable<Buffer>): Promise<FileForm> {
  const head = await startOf(asUtf8(stream));
  const format = formatOfFile(head);
  if (format && isPandasTable(head)) return { format, envelope: ["data"] };
  return format ? { format } : { dialect: dialectOf(head) };
}

/** A file's content as runs of lines, as they will stand in the raw zone. */
export async function* rawLines(
  name: string,
  stream: AsyncIterable<Buffer>,
  { format, dialect, envelope }: FileForm,
): AsyncGenerator<Buffer> {
  if (dialect) {
    for await (const lines of textLines(name, stream, { mayHaveControls: true })) yield asStandardCsv(lines, dialect);
    return;
  }
  if (!format?.splitFile) return yield* textLines(name, stream);
  const runs = envelope?.length
    ? splitEnvelopes(name, asUtf8(stream), envelope)
    : format.splitFile(name, asUtf8(stream));
  for await (const records of runs) yield withoutMessages(records);
}

export async function* asUtf8(stream: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
  yield* decodeWide(...(await peek(stream)));
}
