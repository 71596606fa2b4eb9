import type { Address } from "./settings.js";

// The two replies that we read ourselves: Metadata version 10, the first with topic ids, and Fetch version 11.

export class WireReader {
  constructor(
    readonly bytes: Buffer,
    public at = 0,
  ) {}

  skip(length: number): number {
    this.at += length;
    return this.at - length;
  }

  int16(): number {
    return this.bytes.readInt16BE(this.skip(2));
  }

  int32(): number {
    return this.bytes.readInt32BE(this.skip(4));
  }

  int64(): number {
    return Number(this.bytes.readBigInt64BE(this.skip(8)));
  }

  unsigned(): number {
    let value = 0;
    for (let scale = 1, byte = 128; byte > 127; scale *= 128) {
      byte = this.bytes[this.at++];
      value += (byte & 127) * scale;
    }
    return value;
  }

  zigzag(): number {
    const value = this.unsigned();
    return value % 2 === 0 ? value / 2 : -(value + 1) / 2;
  }

  /** A negative length stands for null. */
  take(length: number): Buffer {
    return this.bytes.subarray(this.skip(Math.max(0, length)), this.at);
  }

  list<T>(length: number, item: () => T): T[] {
    return Array.from({ length: Math.max(0, length) }, item);
  }
}

export interface TopicMetadata {
  /** Changes when the topic is deleted and made again. */
  id: string;
  /** The leading broker of each partition, or -1. */
  leaders: number[];
}

export interface Metadata {
  brokers: Map<number, Address>;
  /** The broker that takes requests to create topics, or -1. */
  controller: number;
  topics: Map<string, TopicMetadata>;
  /** The error code of each topic that has one. */
  errors: Map<string, number>;
}

export function metadataBody(topics: string[]): Buffer {
  const unsigned = (value: number): number[] =>
    value < 128 ? [value] : [(value & 127) | 128, ...unsigned(value >>> 7)];
  const entries = topics.flatMap((topic) => [
    ...Buffer.alloc(16),
    ...unsigned(topic.length + 1),
    ...Buffer.from(topic),
    0,
  ]);
  // The first byte ends the request's header, which kafkajs writes in an older form. No topic is to be created.
  return Buffer.from([0, ...unsigned(topics.length + 1), ...entries, 0, 0, 0, 0]);
}

export function decodeMetadata(bytes: Buffer): Metadata {
  const wire = new WireReader(bytes);
  const text = (): string => wire.take(wire.unsigned() - 1).toString();
  const tags = (): unknown => wire.list(wire.unsigned(), () => [wire.unsigned(), wire.take(wire.unsigned())]);
  const structs = (read: () => void): unknown => wire.list(wire.unsigned() - 1, () => [read(), tags()]);
  const metadata: Metadata = { brokers: new Map(), controller: -1, topics: new Map(), errors: new Map() };
  tags();
  wire.skip(4);
  structs(() => {
    metadata.brokers.set(wire.int32(), { host: text(), port: wire.int32() });
    text();
  });
  text();
  metadata.controller = wire.int32();
  structs(() => {
    const [error, name, id] = [wire.int16(), text(), wire.take(16).toString("base64url")];
    const leaders: number[] = [];
    wire.skip(1);
    structs(() => {
      wire.skip(2);
      leaders[wire.int32()] = wire.int32();
      wire.skip(4);
      for (let list = 0; list < 3; list++) wire.take(4 * (wire.unsigned() - 1));
    });
    wire.skip(4);
    if (error) metadata.errors.set(name, error);
    else metadata.topics.set(name, { id, leaders });
  });
  return metadata;
}

export interface Fetched {
  topic: string;
  partition: number;
  error: number;
  /** The offset up to which every transaction is decided. */
  end: number;
  aborted: { producer: number; first: number }[];
  batches: Buffer;
}

export function decodeFetch(bytes: Buffer): { throttleMs: number; error: number; partitions: Fetched[] } {
  const wire = new WireReader(bytes);
  const [throttleMs, error] = [wire.int32(), wire.int16()];
  wire.skip(4);
  const topics = wire.list(wire.int32(), () => {
    const topic = wire.take(wire.int16()).toString();
    return wire.list(wire.int32(), (): Fetched => {
      const [partition, error, , end] = [wire.int32(), wire.int16(), wire.int64(), wire.int64(), wire.int64()];
      const aborted = wire.list(wire.int32(), () => ({ producer: wire.int64(), first: wire.int64() }));
      wire.skip(4);
      return { topic, partition, error, end, aborted, batches: wire.take(wire.int32()) };
    });
  });
  return { throttleMs, error, partitions: topics.flat() };
}
