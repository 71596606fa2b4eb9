import { createHash, timingSafeEqual } from "node:crypto";
import { readFile } from "node:fs/promises";
import type { Server } from "node:http";
import { join } from "node:path";
import { createAdaptorServer } from "@hono/node-server";
import { Hono, type MiddlewareHandler } from "hono";
import { bodyLimit } from "hono/body-limit";
import { getCookie, setCookie } from "hono/cookie";
import { secureHeaders } from "hono/secure-headers";
import { collect, type EngineOptions } from "../engine/engine.js";
import { measureLag } from "../ingest/kafka/consumer/lag.js";
import type { Lake } from "../lake/lake.js";
import type { Prediction } from "../model/prediction/outcome.js";
import { predict } from "../model/prediction/predict.js";
import { modelVersions } from "../model/registry.js";
import { readTables, versionsOf } from "../query/tables.js";
import { FlightlakeError } from "../runtime/error.js";
import { listen } from "../runtime/listen.js";
import { type Progress, SILENT } from "../runtime/progress.js";
import { dataScript, type Findings, gatherFindings } from "./data.js";
import { ASSETS } from "./static-copy.js";

export interface ServeOptions extends EngineOptions {
  host: string;
  port: number;
  token?: string;
  brokers?: string;
}

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i;
const FILES = { "index.html": "text/html", "app.js": "text/javascript", "app.css": "text/css" };

export async function serveDashboard(
  lake: Lake,
  options: ServeOptions,
  progress = SILENT,
): Promise<{ url: string; close(): void }> {
  const { host, port, token } = options;
  if (!LOOPBACK.test(host) && !token) {
    throw new FlightlakeError(
      "usage",
      `other machines could reach the dashboard on ${host}, so it needs a token.`,
      "Set FLIGHTLAKE_DASHBOARD_TOKEN to a long random text.",
    );
  }
  const findings = cachedFindings(lake, options);
  await findings(progress);
  const server = createAdaptorServer({
    fetch: routes(lake, options, findings).fetch,
    overrideGlobalObjects: false,
  }) as Server;
  return { url: await listen(server, host, port), close: () => server.close().closeAllConnections() };
}

function routes(lake: Lake, options: ServeOptions, findings: () => Promise<Findings>): Hono {
  const app = new Hono().use(secureHeaders({ strictTransportSecurity: false })).use(guard(options));
  const send = (body: string, type: string): Response =>
    new Response(body, { headers: { "content-type": `${type}; charset=utf-8`, "cache-control": "no-store" } });
  for (const [file, type] of Object.entries(FILES)) {
    app.on("GET", [`/${file}`, ...(file === "index.html" ? ["/"] : [])], async () =>
      send(await readFile(join(ASSETS, file), "utf8"), type),
    );
  }
  app.get("/data.js", async () => {
    const { brokers } = options;
    const lag = brokers
      ? await measureLag(lake, { brokers, topicPrefix: process.env.FLIGHTLAKE_TOPIC_PREFIX }).catch(() => null)
      : null;
    return send(await dataScript(lake, await findings(), { served: true, lag }), "text/javascript");
  });
  // One at a time, since each takes all cores and much memory.
  let turn: Promise<unknown> = Promise.resolve();
  app.post("/api/predict", bodyLimit({ maxSize: 8192 }), async (c) => {
    const { model, flight } =
      (c.req.header("content-type") === "application/json" && (await c.req.json().catch(() => null))) || {};
    if (
      typeof model !== "string" ||
      typeof flight !== "object" ||
      !flight ||
      !Object.values(flight).every((it) => typeof it === "string" || typeof it === "number")
    ) {
      return c.json({ error: 'Send JSON such as {"model": "gain", "flight": {"origin": "JFK", "dest": "LAX"}}.' }, 400);
    }
    // The values are written to a CSV file and read as any file is, so none of them is ever SQL.
    const scoring = turn.then(() => predict(lake, model, { flight }, collect<Prediction>));
    turn = scoring.catch(() => {});
    return c.json((await scoring)[0]);
  });
  return app.onError((error, c) => {
    const mistake = error instanceof FlightlakeError && ["usage", "input", "model"].includes(error.code);
    return c.json({ error: error.message }, mistake ? 400 : 500);
  });
}

/** Checking the Host header keeps another site from reaching a loopback server under a name of its own. */
function guard({ host, token }: ServeOptions): MiddlewareHandler {
  const digest = (text: string): Buffer => createHash("sha256").update(text).digest();
  return async (c, next) => {
    if (LOOPBACK.test(host) && !LOOPBACK.test((c.req.header("host") ?? "").replace(/:\d+$/, "")))
      return c.text("This server answers only to localhost.", 403);
    if (!token) return next();
    const inAddress = c.req.query("token");
    const given =
      inAddress ?? c.req.header("authorization")?.replace(/^Bearer /, "") ?? getCookie(c, "flightlake") ?? "";
    if (!timingSafeEqual(digest(given), digest(token))) return c.text("Add ?token=… to the address.", 401);
    if (inAddress === undefined) return next();
    setCookie(c, "flightlake", token, { httpOnly: true, sameSite: "Lax" });
    return c.redirect("./");
  };
}

/** After the lake has changed, a visitor waits a second for new findings, and then gets the last ones. */
function cachedFindings(lake: Lake, options: EngineOptions): (progress?: Progress) => Promise<Findings> {
  let known: { state: string; findings: Findings } | undefined;
  let renewing: Promise<Findings> | undefined;
  return async (progress = SILENT) => {
    const state = JSON.stringify([versionsOf(await readTables(lake)), ...(await modelVersions(lake))]);
    if (known?.state === state) return known.findings;
    renewing ??= gatherFindings(lake, options, progress)
      .then((findings) => {
        known = { state, findings };
        return findings;
      })
      .finally(() => {
        renewing = undefined;
      });
    const last = known?.findings;
    return last
      ? Promise.race([renewing, new Promise<Findings>((resolve) => setTimeout(resolve, 1000, last))])
      : renewing;
  };
}
