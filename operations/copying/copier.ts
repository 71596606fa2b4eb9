import type { Lake } from "../../lake/lake.js";
import type { Folds } from "../../lake/logs/folds.js";
import type { NumberedLog } from "../../lake/logs/numbered-log.js";
import { Damage } from "../../lake/store/damage.js";
import { crc32Hex } from "../../runtime/files/checksum.js";

/** Copies objects from a lake to its backup, and counts them. */
export class Copier {
  readonly copied = { objects: 0, bytes: 0 };

  constructor(
    readonly lake: Lake,
    readonly copy: Lake,
  ) {}

  /** Copies the format and the schema. Call it before copying anything that may need a later one than the copy has. */
  async copyDefinition(): Promise<void> {
    await this.copyIfChanged("lake.json");
    const { version } = await this.lake.readSchema();
    await this.copyEntries(this.lake.schemaLog.log, this.copy.schema.version + 1, version);
    await this.copy.readSchema();
  }

  async copyEntries(log: NumberedLog<unknown>, first: number, last: number): Promise<void> {
    for await (const [version, text] of log.textsBetween(first, last))
      await this.put(log.key(version), Buffer.from(text));
  }

  /** Copies the folds that the copy lacks, as far as they end by an entry. Gives where the copy's folds then end. */
  async copyFolds(ours: Folds, theirs: Folds, until: number): Promise<number> {
    for await (const fold of ours.from(await theirs.exactEnd())) {
      if (fold.until > until) break;
      await this.copyDefinition();
      await this.put(ours.key(fold.first), fold.stored);
      await theirs.noteEnd();
    }
    return theirs.knownEnd;
  }

  /** Copies an object that never changes, if the lake has it and the copy does not. */
  async copyOnce(key: string): Promise<void> {
    const [ours, theirs] = await Promise.all([this.lake.store.size(key), this.copy.store.size(key)]);
    if (ours !== undefined && theirs === undefined) await this.copyObject(key);
  }

  async copyIfChanged(key: string): Promise<void> {
    const bytes = await this.read(key);
    if (!(await this.copy.store.get(key))?.equals(bytes)) await this.put(key, bytes);
  }

  async copyObject(key: string, crc32?: string): Promise<void> {
    const bytes = await this.read(key);
    if (crc32 && crc32Hex(bytes) !== crc32) throw new Damage(this.lake.store, key, "has been altered");
    await this.put(key, bytes);
  }

  async put(key: string, bytes: Buffer): Promise<void> {
    await this.copy.store.put(key, bytes);
    this.copied.objects++;
    this.copied.bytes += bytes.length;
  }

  async keysInCopy(...prefixes: string[]): Promise<Set<string>> {
    const listings = await Promise.all(prefixes.map((prefix) => this.copy.store.list(prefix)));
    return new Set(listings.flat().map(({ key }) => key));
  }

  private async read(key: string): Promise<Buffer> {
    const bytes = await this.lake.store.get(key);
    if (!bytes) throw new Damage(this.lake.store, key, "is missing");
    return bytes;
  }
}
