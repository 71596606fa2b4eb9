import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import type { DuckDBConnection, DuckDBDataChunk, DuckDBValue } from "@duckdb/node-api";
import { duckDbApi, duckPath, openDuckDb } from "../../../../runtime/duckdb.js";
import { csvLine } from "../../../formats/csv/line.js";
import type { Reader } from "../../../formats/logical-types.js";
import type { UnpackLimit } from "../limit.js";
import { fieldsOfFile, type ParquetField } from "./fields.js";

/** Writes a Parquet file's rows as CSV, one a line, under a header. Gives the types that we cannot read, by header. */
export async function parquetToCsv(path: string, output: string, limit: UnpackLimit): Promise<Map<string, string>> {
  const { connection, close } = await openDuckDb({ memory_limit: "384MiB", threads: "1", temp_directory: "" });
  try {
    const rows = `read_parquet(${duckPath(path)}, hive_partitioning = false)`;
    const fields = await fieldsOfFile(connection, path, rows);
    await checkSize(connection, rows, fields, limit);
    await pipeline(csvText(connection, rows, fields, limit), createWriteStream(output));
    return new Map(fields.flatMap(({ name, unknownType }) => (unknownType ? [[name, unknownType]] : [])));
  } finally {
    close();
  }
}

async function* csvText(
  connection: DuckDBConnection,
  rows: string,
  fields: ParquetField[],
  limit: UnpackLimit,
): AsyncGenerator<string> {
  yield csvLine(
    fields.map(({ name }) => name),
    ",",
  );
  const parts = partsOfLine(fields);
  const result = await connection.stream(`SELECT ${parts.map(({ values }) => `(${values})`)} FROM ${rows}`);
  for await (const chunk of result) {
    const text = linesOf(chunk, parts);
    limit.add(text.length);
    yield text;
  }
  if (result.returnType === duckDbApi().ResultReturnType.INVALID)
    throw new Error("part of it cannot be read within the limit of 384 MiB of memory");
}

/** A part of each line: the value of one field that has a reader, or else the finished CSV of one or more fields. */
type LinePart = Pick<ParquetField, "values" | "read">;

/** Joins the fields that need no reader in SQL, so that their values do not come to JavaScript one by one. */
function partsOfLine(fields: ParquetField[]): LinePart[] {
  const runs: ParquetField[][] = [];
  for (const [at, field] of fields.entries()) {
    if (at === 0 || field.read || fields[at - 1].read) runs.push([field]);
    else runs[runs.length - 1].push(field);
  }
  return runs.map((run) => (run[0].read ? run[0] : { values: `concat_ws(',', ${run.map(csvFieldInSql)})` }));
}

function csvFieldInSql({ values }: ParquetField): string {
  const text = `CAST(${values} AS VARCHAR)`;
  const quoted = `'"' || replace(translate(${text}, chr(10) || chr(13), '  '), '"', '""') || '"'`;
  return `coalesce(CASE WHEN regexp_matches(${text}, '[",\\r\\n]') THEN ${quoted} ELSE ${text} END, '')`;
}

function linesOf(chunk: DuckDBDataChunk, parts: LinePart[]): string {
  const columns = parts.map(({ read }, at) => {
    const values = chunk.getColumnValues(at);
    return read ? values.map((value) => csvField(value, read)) : values;
  });
  const lines = columns[0].map((_, row) => columns.map((texts) => texts[row]).join(","));
  return `${lines.join("\n")}\n`;
}

function csvField(value: DuckDBValue, read: Reader): string {
  if (value === null) return "";
  const text = read(typeof value === "object" && "bytes" in value ? Buffer.from(value.bytes) : value);
  return csvLine([text.replace(/[\r\n]/g, " ")], ",").slice(0, -1);
}

/** Throws if the rows would pass the limit. They are read thousands at a time, and one long text can fill them all. */
async function checkSize(
  connection: DuckDBConnection,
  rows: string,
  fields: ParquetField[],
  limit: UnpackLimit,
): Promise<void> {
  const total = async (sql: string): Promise<number> =>
    Number((await connection.runAndReadAll(`SELECT ${sql} FROM ${rows}`)).getRows()[0][0]);
  limit.expect(fields.length * (await total("count(*)")));

  const unbounded = fields.filter(({ isUnbounded }) => isUnbounded);
  const sizes = unbounded.map(({ values }) => `coalesce(sum(strlen(CAST(${values} AS VARCHAR))), 0)`);
  if (sizes.length > 0) limit.expect(await total(`list_sum([${sizes}])`));
}
