import { type Columns, type Dataset, type DatasetName, LINEAGE } from "./column.js";
import { flights } from "./flights.js";
import { airports, carriers, planes, weather } from "./lookups.js";

/** A dataset's place in this list is stored in every `uuid`, so add new ones at the end. */
export const DATASETS: Record<DatasetName, Dataset> = { flights, airports, carriers, planes, weather };
export const DATASET_NAMES = Object.keys(DATASETS) as DatasetName[];

export type TableName = DatasetName | "rejects";
export const TABLE_NAMES: TableName[] = [...DATASET_NAMES, "rejects"];

export interface TableSchema {
  columns: Columns;
  partitionBy: string[];
}

const REJECTS: TableSchema = {
  partitionBy: ["dataset"],
  columns: {
    dataset: { type: "text", doc: "Where the record was bound." },
    source: { type: "text", doc: "The file's name, or `kafka:<topic>/<partition>`." },
    line: { type: "long", doc: "Its line in that file, from 1, or its offset in that partition." },
    text: { type: "text", doc: "The record as it was written." },
    reason: { type: "text", doc: "The rule that it broke." },
    ...LINEAGE,
  },
};

/** The columns of a table in the modelled zone. */
export function tableSchema(name: TableName): TableSchema {
  if (name === "rejects") return REJECTS;
  const stored = Object.entries(DATASETS[name].columns).filter(([, column]) => !column.inputOnly);
  return { columns: { ...Object.fromEntries(stored), ...LINEAGE }, partitionBy: DATASETS[name].partitionBy };
}
