import type { DataFile } from "../lake/delta/actions.js";
import { duckText, openDuckDb } from "../lake/duckdb.js";
import { FlightlakeError } from "../schemas/error.js";

// What DuckDB's parser can tell about a user's query before it runs: that it only reads, and which files it needs.

/** A node of the parser's JSON. Only the fields that we look at are named. */
interface Node {
  type?: string;
  class?: string;
  table_name?: string;
  schema_name?: string;
  alias?: string;
  column_name_alias?: string[];
  column_names?: string[];
  function_name?: string;
  key?: string;
  join_type?: string;
  ref_type?: string;
  sample?: Node | null;
  from_table?: Node;
  where_clause?: Node | null;
  left?: Node;
  right?: Node;
  children?: Node[];
}

interface Parsed {
  error: boolean;
  error_type?: string;
  error_message?: string;
  statements?: { node: Node }[];
}

/** These can be called from a SELECT, and write files or run text that we have not seen. */
const UNSAFE = /^(enable_logging|enable_profiling|write_log|query|json_execute_serialized_sql)$/i;
const DATE_COLUMNS = ["flightdate", "year", "month", "dayofmonth"];
const PLAIN = [
  "COLUMN_REF",
  "CONSTANT",
  "COMPARISON",
  "CONJUNCTION",
  "BETWEEN",
  "OPERATOR",
  "CAST",
  "FUNCTION",
  "CASE",
];
const STEADY =
  /^([-+*/%<>=!~|]+|year|month|day|quarter|make_date|date_trunc|date_part|strftime|isodow|dayofweek|list_value)$/i;

function* descend(value: unknown): Generator<Node> {
  if (typeof value !== "object" || value === null) return;
  if (!Array.isArray(value)) yield value;
  for (const child of Object.values(value)) yield* descend(child);
}

/**
 * Throws unless the text is one query that changes nothing, and gives the flights files that it can need.
 * Text in another engine's dialect is `foreign`: that engine guards it, and what cannot be parsed here reads all files.
 */
export async function inspect(sql: string, files: DataFile[], foreign: boolean): Promise<DataFile[]> {
  const database = await openDuckDb({ threads: "1" });
  const rows = async (query: string): Promise<unknown[]> =>
    (await database.connection.runAndReadAll(query)).getRows().map(([value]) => value);
  const parse = async (text: string): Promise<Parsed> =>
    JSON.parse(String((await rows(`SELECT json_serialize_sql(${duckText(text)})`))[0]));
  try {
    const parsed = await parse(sql);
    if (foreign && parsed.error_type === "parser") return files;
    checkReadOnly(parsed);
    const conditions = files.length > 1 && files.every((file) => file.dates) ? dateConditions(parsed) : undefined;
    if (!conditions) return files;
    const spans = files.map(({ dates = [] }, index) => `(${index}, DATE '${dates[0]}', DATE '${dates[1]}')`);
    await rows(`CREATE TABLE days AS SELECT *, year(flightdate)::INT AS year, month(flightdate)::INT AS month, day(flightdate)::INT AS dayofmonth
      FROM (SELECT file, unnest(generate_series(a, b, INTERVAL 1 DAY))::DATE AS flightdate FROM (VALUES ${spans}) v(file, a, b))`);
    const needed = new Set<unknown>();
    for (const { alias, children } of conditions) {
      const probe = await parse("SELECT DISTINCT file FROM days WHERE true AND true");
      const node = probe.statements?.[0].node as Node;
      Object.assign(node.from_table as Node, { alias });
      Object.assign(node.where_clause as Node, { children: [...children, children[0]] });
      // The parser marks an unknown position with a number that JSON cannot carry exactly.
      const json = JSON.stringify(probe, (key, value) => (key === "query_location" ? undefined : value));
      const found = await rows(`SELECT json_deserialize_sql(${duckText(json)})`)
        .then(([text]) => rows(String(text)))
        .catch(() => undefined);
      if (!found) return files;
      for (const index of found) needed.add(index);
    }
    return files.filter((_, index) => needed.has(index));
  } finally {
    database.close();
  }
}

function checkReadOnly(parsed: Parsed): void {
  if (parsed.error_type === "parser")
    throw new FlightlakeError("sql", `${parsed.error_message}.`, "Check the SQL, and the quotes around it.");
  const unsafe = [...descend(parsed)].some((node) => UNSAFE.test(node.function_name ?? ""));
  if (parsed.error || parsed.statements?.length !== 1 || unsafe) {
    throw new FlightlakeError("sql", "this is not one SELECT statement that only reads.", [
      "A query cannot change the lake. To save its result, give --out FILE. A PIVOT needs its IN list.",
    ]);
  }
}

/** For each use of `flights`, the parts of its WHERE that depend on the date alone. Undefined if one has none. */
function dateConditions(parsed: Parsed): { alias: string; children: Node[] }[] | undefined {
  const nodes = [...descend(parsed)];
  const isFlights = (node?: Node): boolean =>
    node?.type === "BASE_TABLE" && node.table_name?.toLowerCase() === "flights";
  if (nodes.some((node) => node.key?.toLowerCase() === "flights" || node.function_name === "query_table"))
    return undefined;
  const conditions = nodes.flatMap((select) => {
    if (select.type !== "SELECT_NODE" || !select.where_clause || select.sample) return [];
    const { where_clause: where, from_table: from } = select;
    return preserved(from)
      .filter(isFlights)
      .flatMap((table) => {
        const alias = table.alias || "flights";
        const parts = where.type === "CONJUNCTION_AND" ? (where.children ?? []) : [where];
        const children = parts.filter((part) => isAboutDate(part, alias));
        return children.length > 0 && !table.schema_name && !table.column_name_alias?.length
          ? [{ alias, children }]
          : [];
      });
  });
  return conditions.length > 0 && conditions.length === nodes.filter(isFlights).length ? conditions : undefined;
}

/** The tables of a FROM clause that a WHERE filters just as it would filter them alone. */
function preserved(from?: Node): Node[] {
  if (!from || from.sample) return [];
  if (from.type !== "JOIN") return [from];
  if (!["REGULAR", "CROSS", "NATURAL"].includes(from.ref_type ?? "")) return [];
  if (from.join_type === "INNER") return [...preserved(from.left), ...preserved(from.right)];
  return from.join_type === "LEFT" ? preserved(from.left) : [];
}

function isAboutDate(condition: Node, alias: string): boolean {
  return [...descend(condition)].every(({ class: kind, column_names: names = [], function_name: name = "" }) => {
    if (kind === "COLUMN_REF") {
      const [column, table = alias] = names.map((part) => part.toLowerCase()).reverse();
      return names.length <= 2 && table.toLowerCase() === alias.toLowerCase() && DATE_COLUMNS.includes(column);
    }
    return kind === undefined || (PLAIN.includes(kind) && (kind !== "FUNCTION" || STEADY.test(name)));
  });
}

/** The flights files that a user's condition can match. */
export async function filesWhere(where: string | undefined, files: DataFile[], foreign: boolean): Promise<DataFile[]> {
  return where === undefined ? files : inspect(`SELECT 1 FROM flights WHERE (${where}\n)`, files, foreign);
}
