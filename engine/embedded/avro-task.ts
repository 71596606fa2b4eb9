import { readFileSync } from "node:fs";
import { hasCode, messageOf } from "../../runtime/error.js";
import type { Wanted } from "./avro-columns.js";
import { readAvroColumns } from "./avro-columns.js";
import type { ScratchColumn } from "./scratch-column.js";
import { writeScratchParquet } from "./scratch-parquet.js";

interface AvroJob extends Wanted {
  avroPath: string;
  rows: number;
  /** Where to write the columns. */
  path: string;
}

export interface AvroRead {
  /** The columns that were written, and those of them that have any value. */
  columns: string[];
  filled: string[];
  /** How many values of the dataset's columns were left as text. */
  texts: number;
}

export const AVRO_TO_SCRATCH = { module: import.meta.url, run: avroToScratch };

export function avroToScratch(job: AvroJob): AvroRead | { damage: string } {
  let columns: ScratchColumn[];
  try {
    columns = readAvroColumns(readFileSync(job.avroPath), job.rows, job);
  } catch (error) {
    if (hasCode(error, "EACCES", "EMFILE", "ENOMEM")) throw error;
    return { damage: messageOf(error) };
  }
  writeScratchParquet(job.path, columns);
  return {
    columns: columns.map(({ name }) => name),
    filled: columns.filter((column) => !column.isEmpty).map(({ name }) => name),
    texts: columns.reduce((sum, column) => sum + (job.fields[column.name] ? column.filled : 0), 0),
  };
}
