import { pathToFileURL } from "node:url";
import type { Store } from "./store.js";

/** The address of a key, as Hadoop and those who follow it write it. */
export function addressOf({ location }: Store, key: string): string {
  const root = location.startsWith("s3://") ? location : `file:${decodeURIComponent(pathToFileURL(location).pathname)}`;
  return `${root}/${key}`;
}
