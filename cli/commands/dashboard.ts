import { resolve } from "node:path";
import type { Command } from "commander";
import { untilAborted } from "../../runtime/async/retry.js";
import { action } from "../context.js";
import { command, port, tokenOption } from "../options.js";

export function dashboard(program: Command): void {
  command(
    program,
    "dashboard",
    "Serve the dashboard, or write a static copy of it.",
    "dashboard",
    "dashboard --out site",
  )
    .option("--out <folder>", "write a copy that opens from the folder or any web host")
    .option("--port <number>", "where to listen; 0 takes any free port", port, 4400)
    .option("--host <address>", "any but loopback needs a token", "127.0.0.1")
    .addOption(tokenOption())
    .action(
      action(async (context, flags: { out?: string; port: number; host: string; token?: string }) => {
        const lake = await context.lake();
        if (flags.out !== undefined) {
          const { writeDashboard } = await import("../../server/static-copy.js");
          const page = await writeDashboard(lake, resolve(flags.out), context.engine, context.progress);
          return context.show({ dashboard: page }, () => page);
        }
        const topicPrefix = process.env.FLIGHTLAKE_TOPIC_PREFIX;
        const options = {
          ...flags,
          ...context.engine,
          kafka: context.flags.brokers ? context.kafka({ topicPrefix }) : undefined,
        };
        const { serveDashboard } = await import("../../server/server.js");
        const server = await serveDashboard(lake, options);
        context.stopsCleanly = true;
        context.show(
          { url: server.url },
          () => `The dashboard is at ${server.url}${flags.token ? "/?token=<your token>" : ""} (Ctrl-C stops it).`,
        );
        await untilAborted(context.stop.signal);
        await server.close();
      }),
    );
}
