import { messageOf } from "../../runtime/error.js";
import { type AvroOfSegments, openAvro, type SegmentAvro } from "../avro/pack.js";
import type { Lake } from "../lake.js";
import { Damage } from "../store/damage.js";
import { rangeInPack, readRaw } from "./objects.js";
import { decomposedKey, rawKey, type Segment } from "./segment.js";

/** How many packs a reader keeps of each zone. Segments should come to it one layout after another. */
const PACKS_KEPT = 2;

/** Reads many segments for one job, from the store itself and no cached copy. It gets each pack only once. */
export class SegmentReader {
  private readonly rawPacks = new LastLoaded<Buffer | undefined>();
  private readonly avroPacks = new LastLoaded<AvroOfSegments | undefined>();

  constructor(private readonly lake: Lake) {}

  /** A segment's bytes. Throws if they are missing or altered. */
  raw(segment: Segment): Promise<Buffer> {
    return readRaw(this.lake, segment, async (_, packed, place) => {
      const pack = await this.rawPack(packed);
      const { header, start, end } = rangeInPack(packed, place);
      // Other tools read the pack's own header, so that is the one to check.
      return pack && Buffer.concat([pack.subarray(0, header.length), pack.subarray(start, end)]);
    });
  }

  /** The whole raw object of a packed segment, unchecked. */
  rawPack(segment: Segment): Promise<Buffer | undefined> {
    return this.rawPacks.get(rawKey(segment), (key) => this.lake.store.get(key));
  }

  /** A segment's decomposed records, or undefined if it has none. Throws if their file cannot be opened. */
  async avro(given: Segment): Promise<SegmentAvro | undefined> {
    const own = given.packed ? undefined : await this.openFile(decomposedKey(given));
    const segment = own ? given : await this.located(given);
    const key = decomposedKey(segment);
    const file = segment.packed ? await this.avroPacks.get(key, () => this.openFile(key)) : own;
    return file && this.orDamage(key, () => file(segment));
  }

  private located(segment: Segment): Promise<Segment> {
    return this.lake.ledger(segment.dataset).located(segment);
  }

  private async openFile(key: string): Promise<AvroOfSegments | undefined> {
    const file = await this.lake.store.get(key);
    return file && this.orDamage(key, () => openAvro(file));
  }

  private orDamage<T>(key: string, read: () => T): T {
    try {
      return read();
    } catch (cause) {
      throw new Damage(this.lake.store, key, `has been altered: ${messageOf(cause)}`, { cause });
    }
  }
}

class LastLoaded<T> {
  private readonly loads = new Map<string, Promise<T>>();

  get(key: string, load: (key: string) => Promise<T>): Promise<T> {
    const loading = this.loads.get(key) ?? load(key);
    this.loads.set(key, loading);
    const [oldest] = this.loads.keys();
    if (this.loads.size > PACKS_KEPT) this.loads.delete(oldest);
    return loading;
  }
}
