import * as v from "valibot";
import type { DatasetName } from "../../schemas/column.js";
import type { Fold } from "../logs/fold.js";
import { type PlaceInPack, placeOfSegment, type Segment } from "../raw/segment.js";
import { COUNT } from "../store/documents.js";

// A ledger's fold says in its header which of its segments are packed, and where.

/** A fold whose objects are staged. An entry commits it, and they are then moved to their `keys`, the fold's own last. */
export interface StagedFold {
  first: number;
  until: number;
  /** The start of the staged objects' names, which end in their place among the keys. */
  staged: string;
  keys: string[];
}

export function foldStagingPrefix(dataset: DatasetName): string {
  return `staging/folds/${dataset}/`;
}

export function stagedKey(dataset: DatasetName, { staged }: Pick<StagedFold, "staged">, place: number): string {
  return `${foldStagingPrefix(dataset)}${staged}-${place}`;
}

/** A segment of a pack: its entry and its place in that, then its place in the pack. A list, since a fold has many. */
type StoredMember = [version: number, place: number, offset: number, avroBytes: number];
const STORED_MEMBER: v.GenericSchema<StoredMember> = v.tuple([COUNT, COUNT, COUNT, COUNT]);

const STORED_PACK = v.object({
  id: v.string(),
  header: v.string(),
  segments: v.array(STORED_MEMBER),
});

export type StoredPack = v.InferOutput<typeof STORED_PACK>;

/** What a fold is to say of a pack, from all of its segments. */
export function storedPack(segments: (Segment & { packed: PlaceInPack })[]): StoredPack {
  const { id, header } = segments[0].packed.pack;
  return {
    id,
    header,
    segments: segments.map(({ id, version, packed }) => [
      version,
      placeOfSegment(id).index,
      packed.offset,
      packed.avroBytes,
    ]),
  };
}

const placesByFold = new WeakMap<Fold, Map<string, PlaceInPack>>();

/** Where the segment at a place in one of a fold's entries is packed, if it is. */
export function placeInPack(fold: Fold, version: number, place: number): PlaceInPack | undefined {
  const places = placesByFold.get(fold) ?? placesIn(fold);
  placesByFold.set(fold, places);
  return places.get(`${version} ${place}`);
}

function placesIn({ header }: Fold): Map<string, PlaceInPack> {
  const places = new Map<string, PlaceInPack>();
  for (const { segments, ...named } of v.parse(v.object({ packs: v.array(STORED_PACK) }), header).packs) {
    const [first] = segments[0];
    const [last] = segments[segments.length - 1];
    const pack = { ...named, first, last };
    for (const [index, [version, place, offset, avroBytes]] of segments.entries())
      places.set(`${version} ${place}`, { pack, index, offset, avroBytes });
  }
  return places;
}
