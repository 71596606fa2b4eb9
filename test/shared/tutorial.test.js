import { once } from "node:events";
import { createReadStream, readFileSync, statSync, symlinkSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { folder } from "../support/lakes.js";
import { launch, MAIN, ROOT, succeed } from "../support/program.js";

const DATA = `${ROOT}../shared/data/`;
const EXPO = ["2008.csv.bz2", "airports.csv", "carriers.csv", "plane-data.csv"];
/** By the end of its address, each file that the tutorial downloads. */
const FILES = {
  ...Object.fromEntries(EXPO.map((name, id) => [`/datafile/${id}`, `expo/${name}`])),
  Y_haVdhR_PNeeVRef: "bts/L_UNIQUE_CARRIERS.csv",
  Y_NVecbeg: "bts/L_AIRPORT.csv",
  "airports.dat": "openflights/airports.dat",
};

/** Stands in for the public sites, with their real files. */
async function mirror() {
  const server = createServer(({ url }, response) => {
    const [, name] = Object.entries(FILES).find(([ending]) => url.endsWith(ending)) ?? [];
    const files = EXPO.map((filename, id) => ({ dataFile: { id, filename } }));
    if (!name) return void response.end(JSON.stringify({ data: { latestVersion: { files } } }));
    createReadStream(DATA + name).pipe(response.writeHead(200, { "content-length": statSync(DATA + name).size }));
  }).listen(0, "127.0.0.1");
  onTestFinished(() => server.close());
  await once(server, "listening");
  return `http://127.0.0.1:${server.address().port}`;
}

const DECIMAL = /-?\d+\.\d+/g;
const wordsOf = (line) => line.replace(DECIMAL, "#").replace(/-{2,}/g, "-").replace(/\s+/g, " ").trim();
const decimalsOf = (line) => (line.match(DECIMAL) ?? []).map(Number);

/** A model's last digits may differ between machines. All else must be the same. */
function agrees(shown, printed) {
  const isNear = (number, at) => Math.abs(number - decimalsOf(printed)[at]) <= 0.03 * Math.abs(number) + 0.1;
  return wordsOf(shown) === wordsOf(printed) && decimalsOf(shown).every(isNear);
}

test("the tutorial's commands work, and print what it shows", { timeout: 1_800_000 }, async () => {
  const page = readFileSync(`${ROOT}docs/tutorial.md`, "utf8");
  const steps = [...page.matchAll(/^```sh\n(.*?)^```\n(?:\n```text\n(.*?)^```)?/gms)];
  const script = ['npx() { shift; node "$MAIN" "$@"; }', ...steps.map(([, commands]) => `${commands}echo @@@`)];
  const env = { MAIN, FLIGHTLAKE_MIRROR: await mirror() };
  const cwd = folder();
  symlinkSync(`${ROOT}examples`, join(cwd, "examples"));
  const outputs = (await succeed(launch("bash", ["-ec", script.join("\n")], { cwd, env }).ended)).split("@@@");

  expect(steps.length).toBeGreaterThan(5);
  for (const [at, [, , shown = ""]] of steps.entries()) {
    const printed = outputs[at].split("\n");
    const isMissing = (line) => line !== "…" && !printed.some((other) => agrees(line, other));
    expect(shown.split("\n").filter(isMissing), outputs[at]).toEqual([]);
  }
});
