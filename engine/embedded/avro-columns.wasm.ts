// Reads a block of decomposed records into columns: first where each value lies, and then one column at a time.

const NOT_PLAIN = -0x40000000;
const MINUS = 45;
const ZERO = 48;
const CAPITAL_N = 78;
const UUID_LENGTH = 36;

// The kinds of column, as avro-columns.ts numbers them. Any other is all text.
const WHOLE = 1;
const FLAG = 2;
const CODE = 3;

/**
 * Writes the start and length of each record's `fields` nullable strings, and then of its `uuid`, to `places`. Null has
 * the length -1. Gives how many bytes the records took, which is more than `length` if they run past its end.
 */
export function locateFields(block: usize, length: i32, records: i32, fields: i32, places: usize): i32 {
  const end = block + length;
  let at = block;
  let out = places;
  for (let record = 0; record < records; record++) {
    for (let field = 0; field < fields; field++, out += 8) {
      const head = load<u16>(at) as i32;
      // Nulls come at random, so no branch depends on them.
      const filled = (head >> 1) & 1;
      let size = (head >> 9) & (0 - filled);
      at += 1 + filled;
      if (size >= 64) {
        size &= 63;
        for (let shift = 6; load<u8>(at - 1) > 127; shift += 7) size |= ((load<u8>(at++) as i32) & 127) << shift;
        if ((size as u32) > (length as u32)) return length + 1;
      }
      store<i32>(out, at as i32);
      store<i32>(out, size + filled - 1, 4);
      at += size;
    }

    store<i32>(out, (at + 1) as i32);
    store<i32>(out, UUID_LENGTH, 4);
    out += 8;
    at += 1 + UUID_LENGTH;
    while (load<u8>(at++) > 127);
    if (at > end) return length + 1;
  }
  return (at - block) as i32;
}

// What `readColumn` fills. Each output starts with the number of bytes in its values, and the address of those. Its
// bits follow: one a record, set where it has a value.
const BITS = 8;

/**
 * Sorts the values of one field into those that are `plain`, and `texts` for the rules to decide. `places` is that of
 * the first record's value, and the next is `stride` bytes on. `nulls` has the words for null, packed, and then 0.
 */
export function readColumn(
  kind: i32,
  places: usize,
  stride: i32,
  records: i32,
  firstBit: i32,
  nulls: usize,
  point: i32,
  plain: usize,
  texts: usize,
): void {
  const plainValues = load<i32>(plain, 4) as usize;
  const textValues = load<i32>(texts, 4) as usize;
  let plainOut = plainValues;
  let textOut = textValues;
  memory.fill(plain + BITS, 0, (records >> 3) + 2);
  memory.fill(texts + BITS, 0, (records >> 3) + 2);

  let place = places;
  for (let bit = firstBit; bit < firstBit + records; bit++, place += stride) {
    const start = load<i32>(place) as usize;
    const length = load<i32>(place, 4);
    if (length < 0) continue;

    if (kind === WHOLE || kind === FLAG) {
      let value = shortWhole(start, length, point);
      if (value === NOT_PLAIN && isNullWord(start, length, nulls)) continue;
      if (value === NOT_PLAIN) value = anyWhole(start, start + length, point);
      if (kind === WHOLE ? value !== NOT_PLAIN : (value as u32) <= 1) {
        store<i32>(plainOut, value);
        plainOut += 4;
        setBit(plain, bit);
        continue;
      }
    } else if (kind === CODE) {
      // The other words for null are no plain codes, and so are left to the rules.
      if (load<u8>(start) === CAPITAL_N && isNullWord(start, length, nulls)) continue;
      if (isPlainCode(start, length)) {
        plainOut = writeText(start, length, plainOut);
        setBit(plain, bit);
        continue;
      }
    }
    textOut = writeText(start, length, textOut);
    setBit(texts, bit);
  }
  store<i32>(plain, (plainOut - plainValues) as i32);
  store<i32>(texts, (textOut - textValues) as i32);
}

function setBit(output: usize, bit: i32): void {
  const at = output + (bit >> 3);
  store<u8>(at, (load<u8>(at, BITS) as i32) | (1 << (bit & 7)), BITS);
}

/** As Parquet stores it: its length, then its bytes. */
function writeText(start: usize, length: i32, out: usize): usize {
  store<i32>(out, length);
  for (let at = 0; at < length; at += 16) v128.store(out + at, v128.load(start + at), 4);
  return out + 4 + length;
}

/** The value of up to four digits, or a minus and three, with perhaps `.00` after them. */
function shortWhole(start: usize, fullLength: i32, point: i32): i32 {
  const hasZeros = i32(fullLength > 3) & i32(load<u32>(start + fullLength - 4) >>> 8 === (0x303000 | point));
  const length = fullLength - 3 * hasZeros;
  if (((length - 1) as u32) >= 4) return NOT_PLAIN;

  // Signs and lengths vary at random, so no branch depends on them. A minus is turned into a leading zero.
  const word = load<i32>(start);
  const minus = i32((word & 255) === MINUS) & i32(length > 1);
  const digits = ((word + (ZERO - MINUS) * minus) ^ 0x30303030) << (32 - 8 * length);
  if ((((digits + 0x76767676) | digits) & 0x80808080) !== 0) return NOT_PLAIN;
  const pairs = (digits & 0x000f000f) * 10 + ((digits >>> 8) & 0x000f000f);
  return (((pairs & 0xffff) * 100 + (pairs >>> 16)) ^ (0 - minus)) + minus;
}

/** The value of up to nine digits, with a minus before them or zero decimals after. */
function anyWhole(start: usize, end: usize, point: i32): i32 {
  const first = load<u8>(start) === MINUS ? start + 1 : start;
  let at = first;
  let value = 0;
  for (; at < end && isDigit(load<u8>(at)); at++) value = value * 10 + (load<u8>(at) as i32) - ZERO;
  if (at === first || at - first > 9 || at > end) return NOT_PLAIN;

  if (at < end && (load<u8>(at++) as i32) !== point) return NOT_PLAIN;
  for (; at < end; at++) if (load<u8>(at) !== ZERO) return NOT_PLAIN;
  return first === start ? value : 0 - value;
}

function isDigit(byte: i32): bool {
  return ((byte - ZERO) as u32) <= 9;
}

/** Capitals and digits. A longer code that starts with 1 may be an airport's id, which the rules resolve. */
function isPlainCode(start: usize, length: i32): bool {
  if (length === 0 || length > 16 || (load<u8>(start) === ZERO + 1 && length >= 5)) return false;
  const bytes = v128.load(start);
  const capitals = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(65)), i8x16.splat(26));
  const digits = i8x16.lt_u(i8x16.sub(bytes, i8x16.splat(ZERO as i8)), i8x16.splat(10));
  return ctz(~i8x16.bitmask(v128.or(capitals, digits))) >= length;
}

/** A word is packed with its length above its bytes. */
function isNullWord(start: usize, length: i32, nulls: usize): bool {
  if (length > 4) return false;
  const packed = (load<u64>(start) & (((1 as u64) << (8 * length)) - 1)) | ((length as u64) << 32);
  for (let word = nulls; load<u64>(word) !== 0; word += 8) if (load<u64>(word) === packed) return true;
  return false;
}
