// What the visitor has chosen lives in the address, as #/page?name=value, which works from a folder too.

export function currentPage(): string {
  return location.hash.slice(2).split("?")[0];
}

function current(): URLSearchParams {
  return new URLSearchParams(location.hash.split("?")[1]);
}

/** The chosen value if it is one of the options, and else the first of them. */
export function chosen(name: string, options: string[]): string {
  const value = current().get(name);
  return value !== null && options.includes(value) ? value : options[0];
}

export function addressOf(page: string, changes: Record<string, string>): string {
  return `#/${page}?${new URLSearchParams({ ...Object.fromEntries(current()), ...changes })}`;
}

export function choose(page: string, changes: Record<string, string>): void {
  location.hash = addressOf(page, changes);
}
