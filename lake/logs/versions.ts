import type { Store } from "../store/store.js";

export function padVersion(version: number): string {
  return String(version).padStart(20, "0");
}

/** The numbers from `first` to `last`. */
export function versionsBetween(first: number, last: number): number[] {
  return Array.from({ length: Math.max(0, last - first + 1) }, (_, step) => first + step);
}

/** The numbers of the objects under a prefix that are named by a padded version and an ending, in order. */
export async function listVersions(store: Store, prefix: string, ending: string): Promise<number[]> {
  const names = (await store.list(prefix)).map(({ key }) => key.slice(prefix.length));
  return names
    .filter((name) => /^\d{20}/.test(name) && name.slice(20) === ending)
    .map((name) => Number.parseInt(name, 10));
}
