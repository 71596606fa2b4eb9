import { type MessagePort, parentPort, workerData } from "node:worker_threads";
import type { ConsumerSettings } from "../../ingest/kafka/consumer/settings.js";
import { Lake } from "../../lake/lake.js";
import { sendable } from "../../runtime/threads/side-thread.js";
import { Daemon } from "../daemon.js";
import type { Duties, Order, Role, ThreadMessage } from "./threads.js";

// What a `DutyThread` runs.

const STATE_MS = 500;

const { role, duties } = workerData as { role: Role; duties: Duties };
const port = parentPort as MessagePort;
const send = (message: ThreadMessage): void => port.postMessage(message);

const daemon = new Daemon("serve");
daemon.log.level = duties.logLevel;
daemon.onTrouble = (message) => send({ kind: "trouble", message });
const engine = { ...duties.engine, spark: { ...duties.engine.spark, signal: daemon.signal } };

async function sendState(): Promise<void> {
  const { problems, metrics } = daemon;
  send({ kind: "state", problems: [...problems], counts: await metrics.takeCounts(), lags: await metrics.lag?.() });
}

const tellOfChange = (): void => send({ kind: "changed" });

// Each thread loads only its own modules, which saves time and memory.
const WORK: Record<Role, (lake: Lake) => Promise<void>> = {
  async intake(lake) {
    const { Intake } = await import("./intake.js");
    const intake = new Intake(daemon, lake, duties, tellOfChange);
    port.on("message", () => daemon.stop());
    return duties.untilEnd ? intake.takeWhatIsWaiting() : intake.keepGoing();
  },

  async upkeep(lake) {
    const { Upkeep } = await import("./upkeep.js");
    const upkeep = new Upkeep(daemon, lake, { ...duties, engine }, tellOfChange);
    const ending = new Promise<{ promotes: boolean }>((resolve) => {
      port.on("message", (order: Order) => {
        if (order === "promote") upkeep.requestPromotion();
        else if (order === "promote now") upkeep.requestPromotion({ isUrgent: true });
        else if (order === "tidy") upkeep.requestTidying();
        else resolve({ promotes: order === "finish" });
      });
    });
    return upkeep.keepGoing(ending);
  },

  async publishing(lake) {
    const { Publishing } = await import("./publishing.js");
    const publishing = new Publishing(daemon, lake, duties.consume as ConsumerSettings);
    const ending = new Promise<{ finishes: boolean }>((resolve) => {
      port.on("message", (order: Order) => {
        if (typeof order === "object") publishing.request(order.publish);
        else resolve({ finishes: order === "finish" });
      });
    });
    return publishing.keepGoing(ending);
  },

  async training(lake) {
    const { keepSchedule, usualRuns } = await import("../scheduling.js");
    port.on("message", () => daemon.stop());
    const onlyTraining = { ...duties.schedule, promote: "off", maintain: "off" };
    return keepSchedule(daemon, lake, onlyTraining, usualRuns(daemon, lake, duties.schedule, engine));
  },
};

const timer = setInterval(sendState, STATE_MS);
try {
  const lake = await Lake.open(duties.location, duties.s3);
  await WORK[role](lake).finally(() => lake.close());
} catch (error) {
  send({ kind: "failed", error: sendable(error) });
}
clearInterval(timer);
await sendState();
port.close();
