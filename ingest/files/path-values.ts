import { unescape as unescapeUrl } from "node:querystring";

/** The names and values that a partitioned table keeps in its folders' names, as in `year=2008/month=1/`. */
export function partitionValues(path: string): Record<string, string> {
  const pairs = [...path.matchAll(/(?<=^|[/\\])(\w+)=([^/\\]+)(?=[/\\])/g)];
  const filled = pairs.filter(([, , value]) => value !== "__HIVE_DEFAULT_PARTITION__");
  return Object.fromEntries(filled.reverse().map(([, name, value]) => [name, unescapeUrl(value)]));
}
