import { readFile } from "node:fs/promises";
import { join } from "node:path";
import { Hono } from "hono";
import type { EngineOptions } from "../../engine/engine.js";
import { measureLag } from "../../ingest/kafka/consumer/lag.js";
import type { KafkaOptions } from "../../ingest/kafka/settings.js";
import type { Lake } from "../../lake/lake.js";
import { StaleWhileRevalidate } from "../../runtime/async/stale-while-revalidate.js";
import { SILENT } from "../../runtime/progress.js";
import { dataScript, type Findings, gatherFindings } from "../page-data.js";
import { ASSETS } from "../static-copy.js";
import { lakeState } from "./events.js";

const FILES = { "index.html": "text/html", "app.js": "text/javascript", "app.css": "text/css" };

/** The page, and the data that it starts from. */
export class Page {
  /** The cached findings. After the lake changes, a visitor waits a second for new ones, and then gets the last. */
  private readonly revalidated = new StaleWhileRevalidate<Findings>({ patienceMs: 1000, rest: 0 });

  constructor(
    private readonly lake: Lake,
    private readonly options: EngineOptions,
    private readonly site: { kafka?: KafkaOptions; live: boolean },
  ) {}

  async findings(progress = SILENT): Promise<Findings> {
    const { tables, models } = await lakeState(this.lake);
    const state = JSON.stringify([{ ...tables, predictions: undefined, forecasts: undefined }, models]);
    return this.revalidated.get(state, () => gatherFindings(this.lake, this.options, progress));
  }

  routes(): Hono {
    const app = new Hono();
    for (const [file, type] of Object.entries(FILES)) {
      const paths = file === "index.html" ? ["/", "/index.html"] : [`/${file}`];
      app.on("GET", paths, async () => send(await readFile(join(ASSETS, file), "utf8"), type));
    }
    return app.get("/data.js", async () => {
      const { kafka, live } = this.site;
      const lag = kafka ? await measureLag(this.lake, kafka).catch(() => null) : null;
      return send(await dataScript(this.lake, await this.findings(), { served: true, live, lag }), "text/javascript");
    });
  }
}

function send(body: string, type: string): Response {
  return new Response(body, { headers: { "content-type": `${type}; charset=utf-8`, "cache-control": "no-store" } });
}
