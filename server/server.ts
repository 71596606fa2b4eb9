import type { Server } from "node:http";
import { createAdaptorServer, type HttpBindings } from "@hono/node-server";
import { type Context, Hono } from "hono";
import { HTTPException } from "hono/http-exception";
import { secureHeaders } from "hono/secure-headers";
import type { EngineOptions } from "../engine/engine.js";
import type { KafkaOptions } from "../ingest/kafka/settings.js";
import type { Lake } from "../lake/lake.js";
import { Answers } from "../live/answers.js";
import type { Scorer } from "../live/scorer.js";
import { Gate } from "../runtime/async/concurrency.js";
import { hasCode, messageOf } from "../runtime/error.js";
import { listen } from "../runtime/listen.js";
import { type Access, checkAccess, guard } from "./guard.js";
import { LIMITS } from "./limits.js";
import { OPEN_API } from "./open-api.js";
import { Comparisons } from "./page/comparisons.js";
import { CurrentFindings } from "./page/findings.js";
import { eventsRoute, lakeState } from "./routes/events.js";
import { flightsRoute } from "./routes/flights.js";
import { forecastsRoute } from "./routes/forecasts.js";
import { boardSource, liveRoute } from "./routes/live.js";
import { pageRoutes } from "./routes/page.js";
import { predictRoute } from "./routes/predict.js";
import type { Webhook } from "./routes/records.js";
import { recordsRoute } from "./routes/records.js";
import { reportRoute } from "./routes/reports.js";
import { searchRoutes } from "./routes/search.js";
import { starting } from "./routes/starting.js";
import { storyRoute } from "./routes/story.js";

export interface SiteOptions extends EngineOptions, Access {
  kafka?: KafkaOptions;
  /** What `serve` adds. */
  live?: Live;
  webhook?: Webhook;
}

interface Health {
  ok: boolean;
  problems: Record<string, string>;
}

export interface Live {
  /** The scorer, which is there by the time that it is no longer starting. */
  scorer(): Scorer | undefined;
  isStarting(): boolean;
  /** What the Live page is to say about the feed. */
  notice?: string;
  health(): Health;
  metrics: { contentType: string; text(): Promise<string> };
  /** Called for each request that has been answered. */
  onAnswered(route: string, status: number, seconds: number): void;
  /** Called before the metrics are served, with how many flights were answered from memory and from the lake. */
  onCounted(counts: Answers["counts"]): void;
}

export interface Site {
  /** The HTTP server, which is not listening yet. */
  server: Server;
  findings: CurrentFindings;
  close(): Promise<void>;
}

/** The dashboard and the API. */
export function makeSite(lake: Lake, options: SiteOptions): Site {
  const { host, token, kafka, live, webhook, ...engine } = options;
  checkAccess(options);
  const answers = new Answers(lake, () => live?.scorer()?.inMemory);
  const comparisons = new Comparisons(lake);
  const queries = new Gate("reports", LIMITS.reports);
  const findings = new CurrentFindings(lake, engine, queries);
  const clock = (): string | null => live?.scorer()?.clockText ?? null;

  const app = new Hono<{ Bindings: HttpBindings }>();
  if (live) app.use((c, next) => timed(c, next, live));
  // This route comes before the guard. It has its own token, and may be reached through a tunnel, under any name.
  const takeRecords = recordsRoute(webhook);
  app.post("/api/records", (c, next) => (live && !live.scorer() ? starting(c) : takeRecords(c, next)));
  app.use(guard({ host, token }));
  if (live) app.use(async (c, next) => (live.isStarting() ? starting(c) : next()));
  // This route comes before `secureHeaders`, since it writes its own headers.
  app.post("/api/predict", predictRoute(answers));
  app.use(secureHeaders({ strictTransportSecurity: false }));
  app.get("/api/reports/:name", reportRoute(lake, engine, queries));
  app.get("/api/flights", flightsRoute(lake, queries));
  app.get("/api/events", eventsRoute(lake, clock));
  app.get("/api/openapi.json", (c) => c.json(OPEN_API));
  const ofServe = live && { clock, problems: () => live.health().problems };
  app.route("/", pageRoutes(lake, { engine, queries, findings, comparisons, kafka, live: ofServe }));
  app.get("/healthz", async (c) => {
    const health = live?.health() ?? (await healthOfLake(lake));
    return c.json(health, health.ok ? 200 : 503);
  });
  if (live) {
    const scorer = (): Scorer => live.scorer() as Scorer;
    app.get("/api/live", liveRoute(lake, scorer, queries, live.notice));
    app.get("/api/live/:uuid", storyRoute(lake, scorer, queries));
    app.route(
      "/",
      searchRoutes(() => boardSource(lake, scorer()), queries),
    );
    app.get("/api/forecasts", forecastsRoute(scorer));
    app.get("/metrics", async (c) => {
      live.onCounted(answers.counts);
      return c.body(await live.metrics.text(), 200, { "content-type": live.metrics.contentType });
    });
  }
  refuseOtherMethods(app);
  app.notFound((c) => c.json({ error: "there is nothing at this address. /api/openapi.json lists the routes." }, 404));
  app.onError(refusal);

  const serverOptions = { requestTimeout: LIMITS.requestMs, connectionsCheckingInterval: 1000 };
  const server = createAdaptorServer({ fetch: app.fetch, overrideGlobalObjects: false, serverOptions }) as Server;
  server.maxConnections = LIMITS.connections;
  // Idle connections are kept longer than load balancers keep them, so that none is closed under a request.
  server.keepAliveTimeout = 75_000;
  const close = async (): Promise<void> => {
    server.close().closeAllConnections();
    await Promise.all([answers.close(), comparisons.close()]);
  };
  return { server, findings, close };
}

export async function serveDashboard(
  lake: Lake,
  { port, ...options }: SiteOptions & { port: number },
): Promise<{ url: string; close(): Promise<void> }> {
  const { server, findings, close } = makeSite(lake, options);
  // The first visitor then need not wait for them.
  await findings.read();
  return { url: await listen(server, options.host, port), close };
}

/** A server that only reads is well while it can read the lake's logs. */
function healthOfLake(lake: Lake): Promise<Health> {
  return lakeState(lake).then(
    () => ({ ok: true, problems: {} }),
    (error: unknown) => ({ ok: false, problems: { lake: messageOf(error) } }),
  );
}

async function timed(c: Context, next: () => Promise<void>, live: Live): Promise<void> {
  const started = performance.now();
  await next();
  live.onAnswered(c.req.routePath, c.res.status, (performance.now() - started) / 1000);
}

function refuseOtherMethods(app: Hono<{ Bindings: HttpBindings }>): void {
  for (const { path, method } of app.routes.filter((route) => route.method !== "ALL"))
    app.all(path, (c) => c.json({ error: `this address takes only ${method}.` }, 405, { allow: method }));
}

function refusal(error: Error, c: Context): Response {
  const body = { error: error.message };
  if (error instanceof HTTPException) return c.json(body, error.status);
  if (hasCode(error, "busy")) return c.json(body, 503, { "retry-after": "1" });
  return c.json(body, hasCode(error, "usage", "input", "model", "empty") ? 400 : 500);
}
