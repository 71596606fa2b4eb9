import { readdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { FlightlakeError } from "../../runtime/error.js";

// Delta, Hudi and Iceberg keep replaced files beside the live ones, so reading a table's files brings deleted rows back.

interface TableFormat {
  kind: string;
  /** Matches the path of a file or folder of the table's log. */
  log: RegExp;
  sparkName: string;
}

const FORMATS: TableFormat[] = [
  { kind: "a Delta table", log: /(^|\/)_delta_log(\/|$)/, sparkName: "delta" },
  { kind: "a Hudi table", log: /(^|\/)\.hoodie(\/|$)/, sparkName: "hudi" },
  {
    kind: "an Iceberg table",
    log: /(^|\/)metadata\/(v\d+|\d{5,}-[\w-]+)(\.gz)?\.metadata\.json(\.gz)?$/,
    sparkName: "iceberg",
  },
];

export interface FoundTable {
  path: string;
  format: TableFormat;
}

/** The first table among the members of an archive. */
export function tableInArchive(archive: string, members: string[]): FoundTable | undefined {
  for (const format of FORMATS) {
    const member = members.find((name) => format.log.test(name));
    if (member) return { path: join(archive, member.slice(0, member.search(format.log))), format };
  }
  return undefined;
}

/** The table that a folder with these names in it is, if it is one. */
export async function tableInFolder(folder: string, names: string[]): Promise<FoundTable | undefined> {
  const metadata = names.includes("metadata") ? await namesIn(join(folder, "metadata")) : [];
  const paths = [...names, ...metadata.map((name) => `metadata/${name}`)];
  const format = FORMATS.find(({ log }) => paths.some((path) => log.test(path)));
  return format && { path: folder, format };
}

/** The table of which a folder is a partition, or Iceberg's folder of data. */
export async function tableAbove(given: string): Promise<FoundTable | undefined> {
  for (let folder = resolve(given); /=|^data$/.test(basename(folder)); folder = dirname(folder)) {
    const table = await tableInFolder(dirname(folder), await namesIn(dirname(folder)));
    if (table) return table;
  }
  return undefined;
}

function namesIn(folder: string): Promise<string[]> {
  return readdir(folder).catch(() => []);
}

export function whyNotRead({ format }: FoundTable): string {
  return `${format.kind}, whose folder also keeps rows that were deleted`;
}

export function tableRefusal(table: FoundTable): FlightlakeError {
  return new FlightlakeError(
    "input",
    `${table.path} is ${whyNotRead(table)}.`,
    `Export it as plain Parquet first, in Spark with: spark.read.format("${table.format.sparkName}").load(TABLE).write.parquet(FOLDER)`,
  );
}
