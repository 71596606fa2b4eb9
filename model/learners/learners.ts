import { FlightlakeError } from "../../runtime/error.js";
import { FORECAST } from "../forecast/learner.js";
import type { Learner } from "./learner.js";
import { ELASTIC_NET, LEAST_SQUARES, LOGISTIC } from "./linear/learners.js";
import { BOOST, FOREST } from "./trees/learners.js";

export const LEARNERS: Learner[] = [LEAST_SQUARES, ELASTIC_NET, LOGISTIC, FOREST, BOOST, FORECAST];

export function learnerNamed(name: string): Learner {
  const learner = LEARNERS.find((it) => it.name === name);
  if (learner) return learner;
  throw new FlightlakeError("format", `this release has no learner "${name}".`, "Upgrade flightlake.");
}
