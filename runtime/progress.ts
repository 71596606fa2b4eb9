/** Where a job reports what it is doing. To stop the job, `start` and `advance` may throw. */
export interface Progress {
  /** Begins a step. `total` is in whatever unit `advance` is given. */
  start(step: string, total?: number): void;
  advance(amount: number): void;
  /** Something that the user should know, whether or not anyone is watching. */
  note(message: string): void;
}

export const SILENT: Progress = { start() {}, advance() {}, note() {} };
