import type { Lake } from "../../lake/lake.js";
import type { OffsetRange } from "../../lake/ledger-state.js";
import type { Progress } from "../../lake/progress.js";
import { FlightlakeError } from "../../schemas/error.js";
import type { KafkaCluster } from "./cluster.js";
import type { Inbox } from "./inbox.js";

/** Deals with a partition that no longer has the offset which is due next: throws, unless the loss is accepted. */
export async function passGap(
  lake: Lake,
  cluster: KafkaCluster,
  inbox: Inbox,
  partition: number,
  accept: boolean,
  progress: Progress,
): Promise<void> {
  const { topic, generation } = inbox;
  const follow = (): Promise<void> => inbox.follow(lake, [...inbox.feeds.keys()]);
  // Another consumer may have landed the records in time.
  await follow();
  const from = inbox.feeds.get(partition)?.landed;
  const [first, end] = [await cluster.offset(topic, partition, "first"), await cluster.offset(topic, partition, "end")];
  if (from === undefined || (from >= first && from <= end)) return;
  const expired = from < first;
  const problem = expired
    ? `Kafka has deleted offsets ${from} to ${first - 1} of ${topic}/${partition} before they landed.`
    : `${topic}/${partition} now ends at offset ${end}, and the lake has read it to ${from}: Kafka has lost part of its log.`;
  if (!accept) {
    throw new FlightlakeError("gap", problem, [
      "To go on without them, and record the gap in the ledger, run consume with --accept-gaps.",
      "Then send the files again: only what is missing will land.",
    ]);
  }
  const range: OffsetRange = {
    topic,
    generation,
    partition,
    from,
    to: expired ? first : end,
    ...(expired && { gap: true }),
  };
  const ledger = lake.ledger(inbox.dataset);
  if (!("conflict" in (await ledger.commit({ offsets: [range] }, (await ledger.read()).version)))) {
    progress.note(`${problem} This is recorded in the ledger.`);
  }
  await follow();
}
