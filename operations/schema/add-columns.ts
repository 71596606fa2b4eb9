import * as v from "valibot";
import { FEATURES } from "../../model/features/feature-list.js";
import { TYPICAL_FEATURES } from "../../model/features/typical-features.js";
import { mapWith, type Path, TEXT, TEXTS, type YamlDocument } from "../../runtime/yaml-document.js";
import type { Dataset } from "../../schemas/column.js";
import { CUSTOM_TYPES, MAX_CUSTOM_COLUMNS, type StoredTable } from "../../schemas/declarations.js";
import { normaliseName } from "../../schemas/layout.js";
import { MOMENTS } from "../../schemas/moments.js";
import { whyNotColumnName } from "../../schemas/names.js";
import { type ListedColumn, listTable } from "./listing.js";

type Declared = StoredTable["columns"];

const COLUMN = mapWith({
  type: v.picklist(CUSTOM_TYPES, `must be one of ${CUSTOM_TYPES.join(", ")}`),
  knownAt: v.optional(v.picklist(MOMENTS, `must be one of ${MOMENTS.join(", ")}`)),
  aliases: v.optional(TEXTS),
  unit: v.optional(TEXT),
  doc: v.optional(TEXT),
  builtIn: v.optional(v.literal(true, "must be true")),
});

const EXAMPLE = "Write a column as in: gate: { type: text, knownAt: boarding, aliases: [gate_origin] }";

/** What a model calls its other inputs, and the other columns of what it exports. */
const NAMES_IN_MODELS = [...Object.keys({ ...FEATURES, ...TYPICAL_FEATURES }), "intercept", "split", "target"];

/** A table's custom columns, with those that a schema file gives it. `dataset` is absent for a new table. */
export function addColumns(
  file: YamlDocument,
  table: string,
  dataset: Dataset | undefined,
  before: Declared,
): Declared {
  const path = [table, "columns"];
  const names = file.keysAt(path, EXAMPLE);
  const existing = dataset ? listTable(dataset).columns : {};
  checkNoneRemoved(file, path, names, existing);

  const columns = { ...before };
  for (const name of names) {
    const place = [...path, name];
    const known = Object.hasOwn(existing, name) ? existing[name] : undefined;
    const { builtIn, ...given } = file.checked(place, COLUMN, EXAMPLE);
    if (known?.builtIn || builtIn) {
      checkIsOurs(file, place, { ...given, builtIn }, known);
      continue;
    }

    if (known) checkUnchanged(file, place, given, known);
    else checkNew(file, place, given);
    const aliases = [...new Set([...(known?.aliases ?? []), ...(given.aliases ?? [])])];
    checkSpellings(file, place, aliases, { ...dataset?.columns, ...columns });
    const isAdded = dataset !== undefined && !known;
    columns[name] = {
      ...(known && before[name]),
      ...given,
      ...(aliases.length > 0 && { aliases }),
      ...(isAdded && { added: true }),
    };

    if (Object.keys(columns).length > MAX_CUSTOM_COLUMNS)
      throw file.mistake(
        place,
        `a table can have ${MAX_CUSTOM_COLUMNS} columns of your own`,
        "Put the others in another table.",
      );
  }
  return columns;
}

/** A file names only a table's new columns, or else all of them. One that names some of the old would remove the rest. */
function checkNoneRemoved(
  file: YamlDocument,
  path: Path,
  names: string[],
  existing: Record<string, ListedColumn>,
): void {
  const isRestated = (name: string): boolean => Object.hasOwn(existing, name) && !existing[name].builtIn;
  const listsOurs = names.some((name) => file.at([...path, name, "builtIn"]) === true);
  const listsAll = listsOurs || names.length === 0 || names.some(isRestated);

  const isLeftOut = (name: string): boolean => listsAll && !names.includes(name) && (listsOurs || isRestated(name));
  const isEmptied = (name: string): boolean => file.at([...path, name]) === null;
  const removed = Object.keys(existing).find((name) => isLeftOut(name) || isEmptied(name));
  if (removed === undefined) return;
  throw file.mistake(
    [...path, removed],
    `this would remove the column ${removed} from ${path[0]}, and nothing can be removed`,
    "List all of its columns, as `flightlake schema` prints them, or only the new ones.",
  );
}

/** Our own columns may stand in a file only as `flightlake schema` prints them. */
function checkIsOurs(file: YamlDocument, place: Path, given: ListedColumn, known: ListedColumn | undefined): void {
  const [table, , name] = place;
  if (!known?.builtIn) throw file.mistake(place, `${name} is not one of flightlake's columns`, "Take `builtIn` out.");

  const isAsPrinted = Object.entries(given).every(([key, value]) => known[key as keyof ListedColumn] === value);
  if (isAsPrinted) return;
  throw file.mistake(
    place,
    `${name} is one of flightlake's own columns of ${table}, and cannot be declared or changed`,
    `Give yours another name. To read ours from another header, land the file with --column ${name}=HEADER.`,
  );
}

function checkUnchanged(file: YamlDocument, place: Path, given: ListedColumn, known: ListedColumn): void {
  const name = place[2];
  if (given.type !== known.type) {
    throw file.mistake(
      [...place, "type"],
      `${name} is ${known.type}, and cannot be retyped as ${given.type}`,
      `Keep it as ${known.type}, and add a column of another name.`,
    );
  }
  if (given.knownAt !== known.knownAt) {
    throw file.mistake(
      [...place, "knownAt"],
      `the knownAt of ${name} cannot change, since stored models rest on it`,
      known.knownAt ? `Keep it as ${known.knownAt}.` : "Leave it out.",
    );
  }
}

function checkNew(file: YamlDocument, place: Path, { knownAt }: ListedColumn): void {
  const [table, , name] = place.map(String);
  const isFeature = table === "flights" && NAMES_IN_MODELS.includes(name);
  const problem = whyNotColumnName(name) ?? (isFeature ? "flightlake's models use that name" : undefined);
  if (problem) {
    const remedy = "Give it another name. If a file's header has this one, list that under `aliases`.";
    throw file.mistake(place, `"${name}" cannot be a column's name: ${problem}`, remedy);
  }
  if (table === "flights" && !knownAt) {
    throw file.mistake(
      place,
      `${name} has no knownAt, without which a model could learn from the future`,
      `Say when a flight's value becomes known, as in knownAt: boarding. The moments are ${MOMENTS.join(", ")}.`,
    );
  }
}

/** A header goes to one stored column only, so no two of a table may share a spelling. */
function checkSpellings(
  file: YamlDocument,
  place: Path,
  aliases: string[],
  others: Record<string, { aliases?: string[]; inputOnly?: true }>,
): void {
  const name = String(place[2]);
  const remedy = `Choose another. To read that header all the same, land the file with --column ${name}=HEADER.`;
  for (const spelling of [name, ...aliases]) {
    const normalised = normaliseName(spelling);
    if (normalised === "") throw file.mistake([...place, "aliases"], `"${spelling}" has no letter from a to z`, remedy);

    const owner = Object.entries(others).find(([other, { aliases: theirs = [], inputOnly }]) => {
      const spellings = inputOnly ? [other] : [other, ...theirs];
      return other !== name && spellings.map(normaliseName).includes(normalised);
    });
    if (owner) throw file.mistake(place, `"${spelling}" is already a name of the column ${owner[0]}`, remedy);
  }
}
