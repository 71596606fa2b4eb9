import { createHash } from "node:crypto";
import { unescape as unescapeUrl } from "node:querystring";
import { DATE_PARTS } from "../../schemas/flights.js";
import { type Layout, matchHeader } from "../../schemas/layout.js";
import type { Schema } from "../../schemas/schema.js";
import type { LandedSpan, LandedSpans } from "../landing.js";

// A partitioned table keeps some of its columns in its folders' names, as in `year=2008/month=1/`.

/** Values by column. */
export type PathValues = Record<string, string>;

/** The values that a file's path gives to the columns of any dataset. */
export function valuesInPath(path: string, { datasets }: Schema): PathValues {
  const pairs = [...path.matchAll(/(?<=^|[/\\])(\w+)=([^/\\]+)(?=[/\\])/g)];
  const filled = pairs.filter(([, , value]) => value !== "__HIVE_DEFAULT_PARTITION__");
  if (filled.length === 0) return {};

  const names = filled.map(([, name]) => name);
  const matches = datasets.flatMap((dataset) => [...matchHeader(dataset, names)]);
  return Object.fromEntries(matches.map(([column, at]) => [column, unescapeUrl(filled[at][2])]));
}

/** The layout without the path's values for columns that the file has itself. A folder's date may be only that of the file's arrival. */
export function preferringOwnColumns(layout: Layout, fromPath: string[], header: string[]): Layout {
  const own = matchHeader(layout.dataset, header, layout.columns);
  const hasOwnDate = own.has("flightdate") || DATE_PARTS.every((part) => own.has(part));
  const isOwn = (column: string): boolean =>
    own.has(column) || (hasOwnDate && ["flightdate", ...DATE_PARTS].includes(column));

  const kept = Object.entries(layout.constants ?? {}).filter(
    ([column]) => !(fromPath.includes(column) && isOwn(column)),
  );
  return { ...layout, constants: kept.length > 0 ? Object.fromEntries(kept) : undefined };
}

/**
 * The hash by which a lake knows a file that has values from its path. Two partitions can have the same bytes, so it is
 * of those values too. But a file that has landed under its content's hash alone, as in release 1.1.0, keeps that.
 */
export async function hashInLake(
  landed: LandedSpans | undefined,
  ofContent: string,
  values: PathValues = {},
): Promise<string> {
  const entries = Object.entries(values).sort();
  if (entries.length === 0) return ofContent;
  const ofBoth = createHash("sha256")
    .update(JSON.stringify([ofContent, entries]))
    .digest("hex");
  if (!landed || (await landed.of(ofBoth)).length > 0) return ofBoth;

  const earlier = lastInFirstLedger(await landed.of(ofContent));
  if (!earlier) return ofBoth;
  const { constants = {} } = await layoutOf(earlier);
  const isOtherPartition = entries.some(([column, value]) => column in constants && constants[column] !== value);
  return isOtherPartition ? ofBoth : ofContent;
}

function lastInFirstLedger(spans: LandedSpan[]): LandedSpan | undefined {
  return spans.findLast(({ ledger }) => ledger === spans[0].ledger);
}

async function layoutOf({ ledger, version, segment }: LandedSpan): Promise<Layout> {
  const segments = await ledger.runs(version, version).all();
  return segments[segment].layout;
}
