import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Hono } from "hono";
import type { EngineOptions } from "../../engine/engine.js";
import { measureLag } from "../../ingest/kafka/consumer/lag.js";
import type { KafkaOptions } from "../../ingest/kafka/settings.js";
import type { Lake } from "../../lake/lake.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { SILENT } from "../../runtime/progress.js";
import { PAGE_PATHS } from "../guard.js";
import { type Accounting, CurrentAccounting } from "../page/accounting.js";
import type { Comparisons } from "../page/comparisons.js";
import { type CopyData, dataScript, gatherCopy } from "../page/copy-data.js";
import type { CurrentFindings } from "../page/findings.js";
import { type Source, Sources } from "../page/sources.js";
import { ASSETS } from "../static-copy.js";

/** What the Lake page shows. */
export interface LakeView extends Accounting, Pick<CopyData, "lag" | "generatedAt"> {
  /** A static copy has neither of these. */
  sources?: Source[];
  /** The tasks of `serve` that are failing, with why. */
  problems?: Record<string, string>;
}

export interface PageSettings {
  engine: EngineOptions;
  queries: Gate;
  findings: CurrentFindings;
  comparisons: Comparisons;
  kafka?: KafkaOptions;
  /** What `serve` adds. */
  live?: { clock(): string | null; problems(): Record<string, string> };
}

/** A served page asks for what it needs, and does not load the data of a static copy. */
const DATA_TAG = '<script src="data.js" defer></script>';

/** The page's files, and the routes under `/page` that only it calls. Those may change in any release. */
export function pageRoutes(lake: Lake, { engine, queries, findings, comparisons, kafka, live }: PageSettings): Hono {
  const accounting = new CurrentAccounting(lake, queries);
  const sources = new Sources(lake);
  const lag = async (): Promise<CopyData["lag"]> => (kafka ? measureLag(lake, kafka).catch(() => null) : null);
  const asset = (name: string): Promise<string> => readFile(join(ASSETS, name), "utf8");

  const app = new Hono();
  app.on("GET", PAGE_PATHS, async () => send((await asset("index.html")).replace(DATA_TAG, ""), "text/html"));
  app.get("/app.js", async () => send(await asset("app.js"), "text/javascript"));
  app.get("/app.css", async () => send(await asset("app.css"), "text/css"));
  app.get("/data.js", async () => {
    const data = await queries.run(() => gatherCopy(lake, engine, SILENT));
    return send(dataScript({ ...data, served: true, live: live !== undefined, lag: await lag() }), "text/javascript");
  });

  app.get("/page/state", async (c) => c.json(await findings.state(live?.clock() ?? null)));
  app.get("/page/findings", async (c) => c.json({ ...(await findings.read()), live: live !== undefined }));
  app.get("/page/comparison/:one/:other", async (c) =>
    c.json(await comparisons.of([c.req.param("one"), c.req.param("other")])),
  );
  app.get("/page/lake", async (c) => {
    const view: LakeView = {
      ...(await accounting.read()),
      lag: await lag(),
      sources: await sources.read(),
      problems: live?.problems(),
      generatedAt: new Date().toISOString(),
    };
    return c.json(view);
  });
  return app;
}

function send(body: string, type: string): Response {
  return new Response(body, { headers: { "content-type": `${type}; charset=utf-8`, "cache-control": "no-store" } });
}
