import { FlightlakeError, messageOf } from "../../schemas/error.js";
import type { Address } from "./settings.js";

/** What to do about a broker's error, by kafkajs's name for it. */
const REMEDIES: Record<string, string> = {
  TOPIC_AUTHORIZATION_FAILED:
    "Allow this user Describe on every dataset's topic, Read to consume, and Write and Create to produce.",
  POLICY_VIOLATION: "Create the topic yourself, with the partitions and copies that the cluster asks for.",
  MESSAGE_TOO_LARGE: "Allow 1 MiB, its default, in the topic's max.message.bytes.",
  NOT_ENOUGH_REPLICAS: "Bring its brokers back, or give the topic more copies than its min.insync.replicas.",
  INVALID_RECORD: "Our messages have no key, so the topic's cleanup.policy must be delete.",
  INVALID_TIMESTAMP: "Check this machine's clock.",
};

/** An error after which the same request may succeed. */
export function passing(message: string): Error {
  return Object.assign(new Error(message), { retriable: true });
}

export function errorType(error: unknown): string {
  return (error as { type?: string }).type ?? "";
}

export function aboutTopic(error: Error, topic: string): Error {
  return Object.assign(error, { topic });
}

export function explainKafka(error: unknown, seeds: Address[]): FlightlakeError {
  if (error instanceof FlightlakeError) return error;
  const { name, code, topic } = error as { name?: string; code?: string; topic?: string };
  const type = errorType(error);
  const where = seeds.map(({ host, port }) => `${host}:${port}`).join();
  const reason = messageOf(error).replace(/^Connection error: /, "") || code;
  const fail = (problem: string, remedy: string): FlightlakeError =>
    new FlightlakeError("kafka", `${problem}.`, remedy);
  if (/SASL/i.test(`${name} ${type}`)) {
    return fail(
      `Kafka at ${where} refused the login`,
      "Check FLIGHTLAKE_KAFKA_SASL, FLIGHTLAKE_KAFKA_USERNAME and FLIGHTLAKE_KAFKA_PASSWORD.",
    );
  }
  if (type) {
    return fail(
      `Kafka at ${where} answered ${type}${topic ? ` for the topic ${topic}` : ""}`,
      REMEDIES[type] ?? `${reason}.`,
    );
  }
  if (/certificate/i.test(reason ?? "")) {
    return fail(
      `cannot trust Kafka at ${where}: ${reason}`,
      "Set FLIGHTLAKE_KAFKA_CA to the file of its certificate authority.",
    );
  }
  return fail(
    `cannot reach Kafka at ${where}: ${reason}`,
    "Check --brokers, and the FLIGHTLAKE_KAFKA_* settings if it uses TLS or SASL. In a clone, `npm run services` starts one.",
  );
}
