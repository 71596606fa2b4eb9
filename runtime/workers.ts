import type { Piscina } from "piscina";
import { threadCount } from "./concurrency.js";

/** Each thread holds its own buffers, so more than this many would break the memory bound for little gain. */
const MAX_THREADS = 8;

/** A function that a worker thread can find: one that its module exports under its own name. */
export interface Task<Input, Output> {
  module: string;
  run(input: Input): Output;
}

export interface RunOptions {
  /** Other tasks run on this thread, since starting a worker costs more than they do. */
  heavy: boolean;
  /** Bytes of the input that the caller has no further use for, and that need not be copied. */
  transfer?: Uint8Array[];
}

/** Worker threads, which start with the first heavy task. */
export class Workers {
  readonly threads = Math.min(threadCount(), MAX_THREADS);
  private pool?: Promise<Piscina>;

  async run<Input, Output>(
    task: Task<Input, Output>,
    input: Input,
    { heavy, transfer = [] }: RunOptions,
  ): Promise<Output> {
    if (!heavy) return task.run(input);
    const settings = {
      minThreads: this.threads,
      maxThreads: this.threads,
      atomics: "disabled",
    } as const;
    this.pool ??= import("piscina").then(({ Piscina }) => new Piscina(settings));
    const whole = transfer.filter((bytes) => bytes.byteLength === bytes.buffer.byteLength);
    const transferList = whole.map((bytes) => bytes.buffer) as never;
    return (await this.pool).run(input, { filename: task.module, name: task.run.name, transferList });
  }

  /** Ends the threads, and so frees their memory. They start again if there is more to do. */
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
