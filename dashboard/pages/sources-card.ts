import type { PollStatus } from "../../ingest/feeds/poll-status.js";
import { DAY_MS } from "../../schemas/moments.js";
import type { Source } from "../../server/page/sources.js";
import type { LakeView } from "../../server/routes/page.js";
import { card, mistake, spellAgo, spellSeconds, whole, wide } from "../widgets/elements.js";
import { table } from "../widgets/table.js";

/** Each source with when it last answered, its errors and its budget. False if there is nothing to say. */
export function sourcesCard({ sources = [], problems = {}, generatedAt }: LakeView): HTMLElement | false {
  const ago = (time: number | undefined): string | undefined =>
    time === undefined ? undefined : spellAgo(time, generatedAt);
  const now = Date.parse(generatedAt);
  const listed = table<Source>("Sources", sources, [
    ["Source", ({ name }) => name],
    ["Standing", ({ poll }) => poll && standingOf(poll, now)],
    ["Last answered", ({ poll }) => poll && (ago(poll.answeredAt) ?? "never")],
    ["Last new record", ({ landedAt }) => ago(landedAt)],
    ["Budget today", ({ poll }) => poll && budgetOf(poll, now)],
    ["Last error", ({ poll }) => poll?.error && `${ago(poll.error.at)}: ${poll.error.message.replaceAll("`", "")}`],
  ]);
  const others = Object.entries(problems).filter(([task]) => !task.startsWith("poll:"));
  const failing = others.map(([task, problem]) => mistake(`The task ${task} is failing: ${problem}`));
  return sources.length + failing.length > 0 && wide(card("Sources", "", sources.length > 0 && listed, ...failing));
}

/** A poll counts as stopped once it has missed so many turns, and at least a minute. */
const MISSED_TURNS = 3;

function standingOf({ failures, askedAt, everyMs }: PollStatus, now: number): string {
  if (failures > 0) return failures === 1 ? "Its last poll failed" : `Its last ${whole(failures)} polls failed`;
  const isStopped = now - askedAt > Math.max(60_000, MISSED_TURNS * everyMs);
  return isStopped ? "Not being polled" : `Polled every ${spellSeconds(everyMs / 1000)}`;
}

function budgetOf({ budget, askedAt }: PollStatus, now: number): string | undefined {
  const isToday = Math.floor(askedAt / DAY_MS) === Math.floor(now / DAY_MS);
  return budget && `${whole(isToday ? budget.spent : 0)} of ${whole(budget.allowed)} requests`;
}
