/** A string, which is left alone, or a word that Python writes for a number that JSON lacks. */
const STRING_OR_WORD = /"[^"\\]*(?:\\.[^"\\]*)*"?|-?Infinity|NaN/g;

/** The value of a text, or undefined if it is not JSON. A bare `NaN` is null, and an `Infinity` is that text. */
export function parseJson(text: string): unknown {
  const value = parseStrictly(text);
  return value === undefined ? parseStrictly(text.replace(STRING_OR_WORD, asStandard)) : value;
}

function parseStrictly(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function asStandard(found: string): string {
  if (found.startsWith('"')) return found;
  return found === "NaN" ? "null" : `"${found}"`;
}
