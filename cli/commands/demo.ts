import type { Command } from "commander";
import type { Scratch } from "../../runtime/files/scratch.js";
import { action, type Context } from "../context.js";
import * as options from "../options.js";

interface Flags {
  port?: number;
  speed: number;
}

const HOST = "127.0.0.1";

export function demo(program: Command): void {
  const description = "Watch the sample's last days being predicted as a live feed, in a lake of its own.";
  options
    .command(program, "demo", description, "demo", "demo --speed 600")
    .option("--port <number>", "where to listen (default: 4400, or any free one)", options.port)
    .option("--speed <times>", "so many times faster than life", options.positive, 60)
    .action(
      action(async (context, flags: Flags) => {
        const { checkPortFree } = await import("../../runtime/listen.js");
        if (flags.port !== undefined) await checkPortFree(HOST, flags.port);
        const { withScratch } = await import("../../runtime/files/scratch.js");
        await withScratch((scratch) => show(context, flags, scratch));
      }),
    );
}

async function show(context: Context, { port, speed }: Flags, scratch: Scratch): Promise<void> {
  const { DEMO_MODELS, play, prepareDemo } = await import("../../live/demo.js");
  const { Daemon } = await import("../../daemons/daemon.js");
  const { serve } = await import("../../daemons/serve/serve.js");
  const prepared = await prepareDemo(scratch, context.progress);
  context.progress.end();

  const daemon = new Daemon("demo", context.stop.signal);
  daemon.log.level = "warn";
  context.stopsCleanly = true;
  const notice = `This is a replay of the flights that left New York in the last days of 2013, ${speed} times faster than life.`;
  const playing = play(prepared, speed, daemon.signal);
  const serving = serve(daemon, prepared.lake, {
    host: HOST,
    port,
    notice,
    engine: {},
    schedule: { promote: "* * * * *", maintain: "off", train: "off", models: DEMO_MODELS },
    watch: { folder: prepared.incoming, settleMs: 100, read: {} },
    onListening(address) {
      const url = `${address}/#/live`;
      const lake = prepared.lake.store.location;
      const aboutLake = `Its lake is ${lake}, which other commands can read with --lake. It goes when the demo stops.`;
      context.show({ url, lake }, () => `${notice}\n${aboutLake}\n\nOpen ${url} (Ctrl-C stops it).`);
    },
  });
  await daemon.logEnd(serving.then(() => {}));
  context.stop.abort();
  await playing;
}
