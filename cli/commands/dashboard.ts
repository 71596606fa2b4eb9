import { once } from "node:events";
import { resolve } from "node:path";
import { type Command, Option } from "commander";
import { action } from "../context.js";
import { command, port } from "../options.js";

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
    .addOption(new Option("--token <text>", "what visitors must give").env("FLIGHTLAKE_DASHBOARD_TOKEN"))
    .action(
      action(async (context, flags: { out?: string; port: number; host: string; token?: string }) => {
        const lake = await context.lake();
        if (flags.out !== undefined) {
          const { writeDashboard } = await import("../../dashboard/static-copy.js");
          const page = await writeDashboard(lake, resolve(flags.out), context.engine, context.progress);
          return context.show({ dashboard: page }, () => page);
        }
        const options = { ...flags, ...context.engine, brokers: context.flags.brokers };
        const { serveDashboard } = await import("../../dashboard/server.js");
        const server = await serveDashboard(lake, options, context.progress);
        context.stopsCleanly = true;
        context.show(
          { url: server.url },
          () => `The dashboard is at ${server.url}${flags.token ? "/?token=<your token>" : ""} (Ctrl-C stops it).`,
        );
        if (!context.stop.signal.aborted) await once(context.stop.signal, "abort");
        server.close();
      }),
    );
}
