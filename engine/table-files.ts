import { randomUUID } from "node:crypto";
import { type TableName, tableSchema } from "../schemas/datasets.js";
import { type Dialect, valuesQuery } from "./dialect.js";

export function newFilePath(partition: Record<string, string>): string {
  const folders = Object.entries(partition).map(([column, value]) => `${column}=${value}/`);
  return `${folders.join("")}part-${randomUUID()}.snappy.parquet`;
}

export function columnList(sql: Dialect, table: TableName): string {
  return Object.keys(tableSchema(table).columns).map(sql.name).join(", ");
}

/** A query with a table's columns and no rows. */
export function emptyTable(sql: Dialect, table: TableName, withPath = false): string {
  const types = Object.entries(tableSchema(table).columns).map(([name, { type }]) => [name, type]);
  return valuesQuery(sql, Object.fromEntries([...types, ...(withPath ? [["_file", "text"]] : [])]), []);
}
