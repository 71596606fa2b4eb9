import { readFileSync } from "node:fs";
import type { ConnectionOptions } from "node:tls";
import type { DatasetName } from "../../schemas/column.js";
import { DATASET_NAMES } from "../../schemas/datasets.js";
import { FlightlakeError, messageOf } from "../../schemas/error.js";

export interface KafkaOptions {
  /** `host:port`, joined by commas. */
  brokers: string;
  /** Topic to dataset. A dataset that is not named here has the topic of its own name. */
  topics?: Record<string, DatasetName>;
  /** Goes before the name of each topic that is named after its dataset. */
  topicPrefix?: string;
}

export interface Address {
  host: string;
  port: number;
}

export interface Security {
  ssl?: ConnectionOptions;
  sasl?: { mechanism: string; username: string; password: string };
}

/** The dataset of each topic. The producer uses a dataset's first topic. */
export function topicMap({ topics = {}, topicPrefix = "" }: KafkaOptions): Map<string, DatasetName> {
  const map = new Map(Object.entries(topics));
  const mapped = new Set(map.values());
  for (const dataset of DATASET_NAMES) {
    if (!mapped.has(dataset) && !map.has(topicPrefix + dataset)) map.set(topicPrefix + dataset, dataset);
  }
  const illegal = [...map.keys()].find((topic) => !/^[\w.-]{1,249}$/.test(topic));
  if (illegal === undefined) return map;
  throw new FlightlakeError(
    "usage",
    `"${illegal}" cannot be a topic.`,
    "Use letters, digits, dots, dashes and underscores.",
  );
}

export function parseBrokers(brokers: string): Address[] {
  return brokers.split(",").map((broker) => {
    const [, host, port = "9092"] = /^(?:\w+:\/\/)?(\[[\da-f:]+\]|[\w.-]+)(?::(\d{1,5}))?$/i.exec(broker.trim()) ?? [];
    if (host && Number(port) < 65536) return { host: host.replace(/[[\]]/g, ""), port: Number(port) };
    // The text is not repeated, since it may hold a password.
    throw new FlightlakeError("usage", "--brokers is not a list of addresses.", "Write it as host:port,host:port.");
  });
}

/** Secrets come from the environment only, so that they never stand on a command line. */
export function securityFromEnvironment(env = process.env): Security {
  const file = (name: string): Buffer | undefined => {
    try {
      return env[name] ? readFileSync(env[name]) : undefined;
    } catch (error) {
      throw new FlightlakeError("usage", `cannot read ${name}: ${messageOf(error)}.`, "Give the path of a PEM file.");
    }
  };
  const [ca, cert, key] = ["CA", "CERT", "KEY"].map((part) => file(`FLIGHTLAKE_KAFKA_${part}`));
  const ssl = ca || cert || /^(1|true|yes)$/i.test(env.FLIGHTLAKE_KAFKA_TLS ?? "") ? { ca, cert, key } : undefined;
  const { FLIGHTLAKE_KAFKA_USERNAME: username, FLIGHTLAKE_KAFKA_PASSWORD: password } = env;
  const mechanism = (env.FLIGHTLAKE_KAFKA_SASL || (username ? "plain" : "")).toLowerCase();
  if (!mechanism) return { ssl };
  if (!["plain", "scram-sha-256", "scram-sha-512"].includes(mechanism) || !username || !password) {
    throw new FlightlakeError("usage", "the SASL settings are incomplete.", [
      "Set FLIGHTLAKE_KAFKA_SASL to plain, scram-sha-256 or scram-sha-512,",
      "with FLIGHTLAKE_KAFKA_USERNAME and FLIGHTLAKE_KAFKA_PASSWORD.",
    ]);
  }
  return { ssl, sasl: { mechanism, username, password } };
}
