/** The failure of a request that the server did not answer at all. */
export class NoAnswer extends Error {
  constructor() {
    super("The server did not answer. Check that it is still running.");
  }
}

/** Asks the server for JSON. An error's message is fit to be shown. */
export async function ask<T>(path: string, request: RequestInit): Promise<T> {
  const { status, text } = await fetch(path, { cache: "no-store", ...request })
    .then(async (response) => ({ status: response.status, text: await response.text() }))
    .catch(() => Promise.reject(new NoAnswer()));
  if (status === 200) return JSON.parse(text);
  throw new Error(`The server could not do this: ${errorIn(text) ?? `it answered ${status}. ${text.slice(0, 200)}`}`);
}

function errorIn(text: string): string | undefined {
  try {
    return JSON.parse(text).error;
  } catch {
    return undefined;
  }
}
