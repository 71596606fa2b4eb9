import type { DuckDBConnection } from "@duckdb/node-api";

export interface Database {
  connection: DuckDBConnection;
  close(): void;
}

/** An in-memory DuckDB that never downloads an extension. It is loaded on demand, since that takes a while. */
export async function openDuckDb(settings: Record<string, string> = {}): Promise<Database> {
  const { DuckDBInstance } = await import("@duckdb/node-api");
  const instance = await DuckDBInstance.create(":memory:", {
    autoinstall_known_extensions: "false",
    autoload_known_extensions: "false",
    ...settings,
  });
  const connection = await instance.connect();
  await connection.run("SET TimeZone = 'UTC'");
  return {
    connection,
    close() {
      connection.closeSync();
      instance.closeSync();
    },
  };
}

export function duckText(text: string): string {
  return `'${text.replaceAll("'", "''").replaceAll("\0", "' || chr(0) || '")}'`;
}

/** DuckDB takes every path that it reads for a glob. */
export function duckPath(path: string): string {
  return duckText(path.replace(/[*?[]/g, "[$&]"));
}
