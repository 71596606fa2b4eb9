import { messageOf } from "../../runtime/error.js";
import { remedyForCertificate, rootCause, webRequest } from "../../runtime/web-request.js";
import { DAY_MS } from "../../schemas/moments.js";
import { PollFailure } from "./poll-failure.js";
import type { Poll } from "./poll-file.js";

const MAX_RESPONSE_BYTES = 32 * 2 ** 20;
const REDIRECTS = [301, 302, 303, 307, 308];

/** A whole response, with the time at which it came. */
export interface Answer {
  body: Buffer;
  time: number;
}

/** Sends one request. Gives its answer, or the address that it redirects to. Throws a `PollFailure`, unless it is stopped. */
export async function ask(poll: Poll, url: URL, signal?: AbortSignal): Promise<Answer | { redirect: string }> {
  const limit = new AbortController();
  const abort = (): void => limit.abort();
  const timer = setTimeout(abort, poll.timeoutMs);
  signal?.addEventListener("abort", abort);
  let response: Response | undefined;
  try {
    signal?.throwIfAborted();
    const headers = { "user-agent": "flightlake", ...poll.headers };
    response = await webRequest(url.href, { headers, redirect: "manual", signal: limit.signal });
    const redirect = REDIRECTS.includes(response.status) && response.headers.get("location");
    if (redirect) return { redirect };

    const body = await readWhole(response);
    if (response.ok) return { body, time: Date.now() };
    throw statusFailure(response, excerptOf(poll, body));
  } catch (error) {
    signal?.throwIfAborted();
    if (error instanceof PollFailure) throw error;
    throw limit.signal.aborted ? timeoutFailure(poll) : networkFailure(error, { hasAnswered: response !== undefined });
  } finally {
    clearTimeout(timer);
    signal?.removeEventListener("abort", abort);
    // This closes the connection of a body that was not read.
    abort();
  }
}

async function readWhole({ body }: Response): Promise<Buffer> {
  const chunks: Uint8Array[] = [];
  let size = 0;
  for await (const chunk of body ?? []) {
    size += chunk.length;
    chunks.push(chunk);
    if (size <= MAX_RESPONSE_BYTES) continue;
    const problem = `a response is larger than the limit of ${MAX_RESPONSE_BYTES / 2 ** 20} MiB`;
    throw new PollFailure("too_large", problem, "Ask for less in `url`, such as a shorter time or smaller pages.");
  }
  return Buffer.concat(chunks);
}

/** The start of a body, for an error. The keys go first, since the cut could leave half of one. */
export function excerptOf({ secrets }: Poll, body: Buffer): string {
  const text = secrets.outOfText(body.toString("utf8", 0, 2 ** 16));
  return text
    .replace(/[\s\p{Cc}]+/gu, " ")
    .trim()
    .slice(0, 200);
}

function statusFailure({ status, headers }: Response, excerpt: string): PollFailure {
  const problem = `the source answered ${status}${excerpt && ` (${excerpt})`}`;
  if (status === 401 || status === 403)
    return new PollFailure("status", problem, "Check the key, and what its plan allows.");
  if (status < 500 && status !== 408 && status !== 429) return new PollFailure("status", problem, "Check `url`.");
  const retry = { isTransient: true, notBefore: retryTime(headers.get("retry-after")) };
  return new PollFailure("status", problem, "It will be asked again.", retry);
}

/** The time that a Retry-After header gives, in seconds or as a date, but at most a day from now. */
function retryTime(header: string | null): number | undefined {
  if (!header) return undefined;
  const time = /^\d+(\.\d+)?$/.test(header) ? Date.now() + 1000 * Number(header) : Date.parse(header);
  return time > 0 ? Math.ceil(Math.min(time, Date.now() + DAY_MS)) : undefined;
}

function timeoutFailure({ timeoutMs }: Poll): PollFailure {
  const problem = `no whole response came within the timeout of ${timeoutMs / 1000} s`;
  return new PollFailure("timeout", problem, "If the source is only slow, raise `timeout`.", { isTransient: true });
}

function networkFailure(error: unknown, { hasAnswered }: { hasAnswered: boolean }): PollFailure {
  if (hasAnswered) return cutShort();
  const cause = rootCause(error);
  const why = messageOf(cause).split("\n")[0] || (cause as NodeJS.ErrnoException).code;
  const lasting = remedyForCertificate(error);
  const remedy = lasting ?? "Check `url`. Behind a proxy, check HTTPS_PROXY.";
  return new PollFailure("unreachable", `the source cannot be reached: ${why}`, remedy, { isTransient: !lasting });
}

export function cutShort(problem = "a response was cut short"): PollFailure {
  return new PollFailure("cut_short", problem, "Nothing of it has landed.", { isTransient: true });
}
