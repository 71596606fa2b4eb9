import { mkdtempSync, rmSync } from "node:fs";
import { rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";

/** A private temporary folder that is made on first use and removed on `close`, or when the process exits. */
export class Scratch {
  private folder?: string;
  private count = 0;
  private readonly onExit = (): void => {
    if (this.folder) rmSync(this.folder, { recursive: true, force: true });
  };

  /** A new path in the folder. */
  path(suffix = ""): string {
    if (!this.folder) {
      this.folder = mkdtempSync(join(tmpdir(), "flightlake-"));
      process.setMaxListeners(process.getMaxListeners() + 1).once("exit", this.onExit);
    }
    return join(this.folder, `${this.count++}${suffix}`);
  }

  async close(): Promise<void> {
    const folder = this.folder;
    if (!folder) return;
    this.folder = undefined;
    process.off("exit", this.onExit).setMaxListeners(process.getMaxListeners() - 1);
    await rm(folder, { recursive: true, force: true });
  }
}

export async function withScratch<T>(work: (scratch: Scratch) => Promise<T>): Promise<T> {
  const scratch = new Scratch();
  try {
    return await work(scratch);
  } finally {
    await scratch.close();
  }
}
