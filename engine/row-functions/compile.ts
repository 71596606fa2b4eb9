import type { LocalEngine } from "../engine.js";
import { Relation } from "../relation.js";
import { type Expression, type Scalar, Statements } from "./expressions.js";

// A query takes DuckDB a millisecond or more, however few its rows. So SQL that reads only one row can be turned into a
// function, which takes under a microsecond. That lets features and rules keep one definition, for tables and for single rows.

/** A row whose dates are days since 1970. */
export type Scalars = Record<string, Scalar>;

/** The columns that one argument of the function has. The SQL knows them under the `prefix`. */
export interface Argument {
  columns: readonly string[];
  prefix?: string;
}

/** SQL compiled to a function of rows. An argument that is left out, or lacks a column, has nulls there. */
export type RowFunction<Result> = (...rows: (object | undefined)[]) => Result;

/** A query, as DuckDB's parser gives it. */
interface Query {
  select_list: Expression[];
  from_table: { type: string; subquery: { node: Query } };
  where_clause?: Expression;
}

/** Compiles a projection to a function. `build` gets the arguments as one relation, and may chain `pick` and `with`. */
export async function compileRow<Result = Scalars>(
  engine: LocalEngine,
  given: Argument[],
  build: (given: Relation) => Relation,
): Promise<RowFunction<Result> & { columns: readonly string[] }> {
  const relation = build(asRelation(given));
  const { columns } = relation;
  const members = (values: string[]): string => `{ ${values.map((value, at) => `${columns[at]}: ${value}`)} }`;
  return Object.assign(await compile<Result>(engine, given, relation, members), { columns });
}

/** Compiles SQL expressions to a function that gives the list of their values. */
export function compileValues<Result extends Scalar[] = Scalar[]>(
  engine: LocalEngine,
  given: Argument[],
  expressions: string[],
): Promise<RowFunction<Result>> {
  const relation = asRelation(given).pick(...expressions.map((expression, at) => ({ [`_${at}`]: expression })));
  return compile<Result>(engine, given, relation, (values) => `[${values}]`);
}

/** Makes a function that turns a list of values into a row, several times as quickly as a loop over the columns does. */
export function rowOfList<Result = Scalars>(columns: readonly string[]): (values: Scalar[]) => Result {
  const members = columns.map((name, at) => `${name}: values[${at}]`);
  return new Function("values", `return { ${members} };`) as (values: Scalar[]) => Result;
}

function asRelation(given: Argument[]): Relation {
  return new Relation(
    "given",
    given.flatMap(({ columns, prefix = "" }) => columns.map((name) => prefix + name)),
  );
}

async function compile<Result>(
  engine: LocalEngine,
  given: Argument[],
  relation: Relation,
  result: (values: string[]) => string,
): Promise<RowFunction<Result>> {
  const statements = new Statements();
  const column = columnsOfQuery(await parse(engine, relation), statements, columnsOfArguments(given, statements));
  const values = relation.columns.map(column);
  const body = `${statements.lines.join("\n")}\nreturn ${result(values)};`;
  return new Function(...given.map((_, at) => `row${at}`), body) as RowFunction<Result>;
}

async function parse(engine: LocalEngine, relation: Relation): Promise<Query> {
  const text = engine.sql.text(String(relation));
  const [{ tree }] = await engine.rows<{ tree: string }>(
    `SELECT CAST(json_serialize_sql(${text}, skip_null := true) AS VARCHAR) AS tree`,
  );
  const { statements, error_message } = JSON.parse(tree);
  if (error_message) throw new Error(`a row function is not valid SQL: ${error_message}`);
  return statements[0].node;
}

/** Gives the variable with a column's value, and writes its statements when it is first asked for. */
type ColumnFinder = (name: string) => string;

function columnsOfArguments(given: Argument[], statements: Statements): ColumnFinder {
  return (name) => {
    for (const [at, { columns, prefix = "" }] of given.entries()) {
      const own = name.slice(prefix.length);
      if (name.startsWith(prefix) && columns.includes(own)) return statements.define(`row${at}?.${own} ?? null`);
    }
    throw new Error(`a row function is given no column ${name}`);
  };
}

function columnsOfQuery(query: Query, statements: Statements, given: ColumnFinder): ColumnFinder {
  const { select_list, from_table, where_clause } = query;
  if (where_clause || !["BASE_TABLE", "SUBQUERY"].includes(from_table.type))
    throw new Error("a row function can neither filter nor join");

  const inner = from_table.type === "SUBQUERY" ? columnsOfQuery(from_table.subquery.node, statements, given) : given;
  const selected = new Map(select_list.map((it) => [it.alias || it.column_names[0], it]));
  const variables = new Map<string, string>();
  return (name) => {
    const expression = selected.get(name);
    if (!expression) throw new Error(`a row function has no column ${name}`);
    if (!variables.has(name)) variables.set(name, statements.evaluate(expression, inner));
    return variables.get(name) as string;
  };
}
