import { usage } from "../runtime/error.js";
import { columnsWhere, type Dataset, type DatasetName, LINEAGE, type TableName, type TableSchema } from "./column.js";
import type { StoredDeclarations } from "./declarations.js";
import { datasetsOf } from "./declarations.js";
import { forecasts, predictions, rejects } from "./own-tables.js";

/** The datasets and tables of one lake. It never changes, so a job sees one schema from start to end. */
export class Schema {
  readonly datasets: Dataset[];
  /** The tables of the modelled zone: one for each dataset, and flightlake's own. */
  readonly tables: TableSchema[];

  /** `version` is its number in the lake's schema log, or -1 in a lake before format 3. */
  constructor(
    readonly version = -1,
    readonly declarations: StoredDeclarations = {},
  ) {
    this.datasets = datasetsOf(declarations);
    this.tables = [...this.datasets.map(tableOf), rejects, predictions, forecasts];
  }

  get flights(): Dataset {
    return this.dataset("flights");
  }

  get datasetNames(): DatasetName[] {
    return this.datasets.map(({ name }) => name);
  }

  get tableNames(): TableName[] {
    return this.tables.map(({ name }) => name);
  }

  findDataset(name: string): Dataset | undefined {
    return this.datasets.find((dataset) => dataset.name === name);
  }

  dataset(name: DatasetName): Dataset {
    const dataset = this.findDataset(name);
    if (dataset) return dataset;
    throw usage(`there is no dataset "${name}".`, `Give ${this.datasetNames.join(" or ")}.`);
  }

  table(name: TableName): TableSchema {
    const table = this.tables.find((it) => it.name === name);
    if (table) return table;
    throw usage(`there is no table "${name}".`, `Give ${this.tableNames.join(" or ")}.`);
  }

  /**
   * A table with only the columns that new files get. Before format 3 the added columns have no values, and they are
   * left out so that earlier releases can still read the lake.
   */
  writtenTable(name: TableName): TableSchema {
    const table = this.table(name);
    return this.version < 0 ? { ...table, columns: columnsWhere(table.columns, ({ added }) => !added) } : table;
  }
}

/** The table that a dataset's records are promoted to. */
export function tableOf({ name, columns, partitionBy, dated }: Dataset): TableSchema {
  const first = columnsWhere(columns, ({ inputOnly, added }) => !inputOnly && !added);
  const later = columnsWhere(columns, ({ added }) => added);
  return { name, columns: { ...first, ...LINEAGE, ...later }, partitionBy, dated };
}

export function columnsOf(table: TableSchema): string[] {
  return Object.keys(table.columns);
}

/** The schema that every lake starts with. */
export const BUILT_IN_SCHEMA = new Schema();
