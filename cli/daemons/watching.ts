import type { Outcomes } from "../../ingest/files/each-source.js";
import { completeFiles, type Watch } from "../../ingest/files/watch.js";
import type { Daemon } from "./daemon.js";

/**
 * Gives each of a folder's files to `take`, until that works. A file that is refused is logged, and tried again only
 * if it changes. Gives the number of those.
 */
export async function keepWatching<T>(
  daemon: Daemon,
  watch: Pick<Watch, "folder" | "settleMs" | "untilEnd">,
  task: string,
  take: (path: string) => Promise<Outcomes<T>>,
): Promise<number> {
  const { signal, log, metrics } = daemon;
  let refused = 0;
  const onLook = (problem?: string): void => daemon.report("watch", problem);
  for await (const path of completeFiles({ ...watch, signal, onLook })) {
    const outcome = await (watch.untilEnd ? take(path) : daemon.persist(task, () => take(path)));
    for (const { file, error } of outcome?.refused ?? []) {
      refused++;
      metrics.failures.inc({ task: "read" });
      log.error({ file, code: "input" }, error);
    }
  }
  return refused;
}
