import { FolderStore } from "./folder-store.js";
import type { Store } from "./store.js";

/** A folder or an `s3://` prefix. The AWS SDK is slow to load, so only a lake in S3 loads it. */
export async function openStore(location: string): Promise<Store> {
  if (/^s3a?:\/\//.test(location)) return new (await import("./s3-store.js")).S3Store(location);
  return new FolderStore(location);
}
