import { createRequire } from "node:module";
import { isMainThread } from "node:worker_threads";
import type { Piscina } from "piscina";
import { threadCount } from "./concurrency.js";

/** Each thread holds its own buffers, so more than this many would break the memory bound for little gain. */
const MAX_THREADS = 8;

/** Runs the exported functions of a module on worker threads, which start with the first heavy task. */
export class Workers<Tasks extends Record<keyof Tasks, (input: never) => unknown>> {
  readonly threads = Math.min(threadCount(), MAX_THREADS);
  private pool?: Promise<Piscina>;

  constructor(private readonly module: URL) {}

  /** Light tasks run on this thread, since starting a worker costs more than they do. */
  async run<Name extends keyof Tasks & string>(
    name: Name,
    input: Parameters<Tasks[Name]>[0],
    heavy: boolean,
    transfer: Uint8Array[] = [],
  ): Promise<Awaited<ReturnType<Tasks[Name]>>> {
    if (!heavy) return (await import(this.module.href))[name](input);
    this.pool ??= import("piscina").then(
      ({ Piscina }) =>
        new Piscina({
          filename: this.module.href,
          minThreads: this.threads,
          maxThreads: this.threads,
          atomics: "disabled",
        }),
    );
    const whole = transfer.filter((bytes) => bytes.byteLength === bytes.buffer.byteLength);
    return (await this.pool).run(input, { name, transferList: whole.map((bytes) => bytes.buffer) as never });
  }

  async close(): Promise<void> {
    const pool = this.pool;
    this.pool = undefined;
    await (await pool)?.destroy();
  }
}

/** Bytes that cross to or from a worker arrive as a plain `Uint8Array`. */
export function asBuffer(bytes: Uint8Array): Buffer {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** Marks a task's result to be moved to the caller, not copied. */
export function handOver(bytes: Uint8Array): Uint8Array {
  if (isMainThread || bytes.byteLength !== bytes.buffer.byteLength) return bytes;
  const { Piscina } = createRequire(import.meta.url)("piscina") as typeof import("piscina");
  return Piscina.move(bytes as never) as unknown as Uint8Array;
}
