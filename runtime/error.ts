/** What went wrong, for programs to branch on. New codes may be added; these keep their meaning. */
export type ErrorCode =
  | "usage"
  | "input"
  | "store"
  | "format"
  | "empty"
  | "conflict"
  | "kafka"
  | "gap"
  | "header"
  | "sql"
  | "spark"
  | "model"
  | "download"
  | "busy"
  | "aborted";

/** A failure that the user can act on. The first line of the message is the cause; the rest is the remedy. */
export class FlightlakeError extends Error {
  override readonly name = "FlightlakeError";
  readonly code: ErrorCode;

  constructor(code: ErrorCode, problem: string, remedy?: string | string[], cause?: unknown) {
    super([problem, ...[remedy ?? []].flat()].join("\n  "), { cause });
    this.code = code;
  }
}

/** A wrong flag, setting or argument. */
export function usage(problem: string, remedy?: string | string[]): FlightlakeError {
  return new FlightlakeError("usage", problem, remedy);
}

export function hasCode(error: unknown, ...codes: string[]): boolean {
  return error instanceof Error && "code" in error && codes.includes(String(error.code));
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

export function isDiskFull(error: unknown): boolean {
  return hasCode(error, "ENOSPC", "EDQUOT");
}
