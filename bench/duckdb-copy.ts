import { duckText, openDuckDb } from "../runtime/duckdb.js";

// The peer that marks our practical limit: CSV straight to one Parquet file, with no zones, ledger or merge.
const [csv, parquet] = process.argv.slice(2).map(duckText);
await (await openDuckDb()).connection.run(
  `COPY (FROM read_csv(${csv}, nullstr = 'NA')) TO ${parquet} (FORMAT parquet)`,
);
