import { readFileSync } from "node:fs";
import { PassThrough, Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import unbzip2 from "unbzip2-stream";
import { expect, test } from "vitest";
import { bunzip2 } from "#dist/ingest/files/unpack/bz2";

// Three blocks, from `bzip2 -1`.
const packed = readFileSync(new URL("../fixtures/flights.csv.bz2", import.meta.url));
const reference = await buffer(Readable.from([packed]).pipe(unbzip2()).pipe(new PassThrough()));

function unpack(bytes, size, threads = false) {
  const pieces = Array.from({ length: Math.ceil(bytes.length / size) }, (_, at) =>
    bytes.subarray(at * size, (at + 1) * size),
  );
  return buffer(bunzip2(Readable.from(pieces), { heavy: threads }));
}

test("joined streams unpack as the library unpacks them, in pieces of any size, on threads or not", async () => {
  const [twice, expected] = [Buffer.concat([packed, packed]), Buffer.concat([reference, reference])];
  expect((await unpack(twice, 65_536, true)).equals(expected)).toBe(true);
  const agrees = async (size) => (await unpack(twice, size)).equals(expected);
  await fc.assert(fc.asyncProperty(fc.integer({ min: 50, max: 70_000 }), agrees), { numRuns: 10 });
});

test("a flipped bit or a cut end never gives other bytes", async () => {
  await fc.assert(
    fc.asyncProperty(fc.integer({ min: 4, max: packed.length - 2 }), fc.nat(7), async (at, bit) => {
      await expect(unpack(packed.subarray(0, at), 9000)).rejects.toThrow();
      const outcome = await unpack(Buffer.from(packed).fill(packed[at] ^ (1 << bit), at, at + 1), 9000).catch(
        () => reference,
      );
      expect(outcome.equals(reference)).toBe(true);
    }),
    { numRuns: 40 },
  );
});
