import { crc32, deflateRawSync } from "node:zlib";

/** A zip archive of name to content. */
export function zip(members) {
  const numbers = (width, ...values) => Buffer.from((width === 2 ? Uint16Array : Uint32Array).from(values).buffer);
  const [body, directory] = [[], []];
  for (const [name, content] of Object.entries(members)) {
    const packed = deflateRawSync(content);
    const facts = [
      numbers(2, 20, 0, 8, 0, 33),
      numbers(4, crc32(content), packed.length, Buffer.byteLength(content)),
      numbers(2, name.length, 0),
    ];
    const offset = Buffer.concat(body).length;
    directory.push(
      numbers(4, 0x02014b50),
      numbers(2, 20),
      ...facts,
      numbers(2, 0, 0, 0),
      numbers(4, 0, offset),
      Buffer.from(name),
    );
    body.push(numbers(4, 0x04034b50), ...facts, Buffer.from(name), packed);
  }
  const [entries, listing, count] = [Buffer.concat(body), Buffer.concat(directory), Object.keys(members).length];
  return Buffer.concat([
    entries,
    listing,
    numbers(4, 0x06054b50),
    numbers(2, 0, 0, count, count),
    numbers(4, listing.length, entries.length),
    numbers(2, 0),
  ]);
}
