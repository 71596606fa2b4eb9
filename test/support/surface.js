import { readFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { AIRPORTS, CARRIERS, makeFlights, toCsv } from "./flights.js";
import { file, folder } from "./lakes.js";
import { eventually, launch, succeed } from "./program.js";

/** Every path of keys in a JSON value, with `[]` for the items of a list. */
function keyPaths(value, path = "") {
  if (Array.isArray(value)) return value.flatMap((item) => keyPaths(item, `${path}[]`));
  if (value === null || typeof value !== "object") return [];
  return Object.entries(value).flatMap(([key, inner]) => [`${path}.${key}`, ...keyPaths(inner, `${path}.${key}`)]);
}

const REPORTS =
  "causes airports carriers routes punctuality trend correlation pca network hubs planes weather rejects quality";
const LOOKUPS = [
  AIRPORTS,
  CARRIERS,
  "tailnum,year,model\nN100FL,1999,737\n",
  "origin,year,month,day,hour,wind_speed\nJFK,2008,1,1,5,9\n",
];

/** All that a program can rely on in the build under `root`, as lists of names. */
export async function surfaceOf(root) {
  const lake = folder();
  const main = join(root, "dist", "cli", "main.js");
  const run = (...args) => launch(process.execPath, [main, ...args, "--lake", lake]);
  return { ...(await codeSurface(root, lake)), ...(await jsonSurface(run)), ...(await httpSurface(run)) };
}

async function codeSurface(root, lake) {
  const load = (path) => import(pathToFileURL(join(root, "dist", path)));
  const program = await (await load("cli/program.js")).buildProgram();
  const flagsOf = ({ options }) =>
    options.flatMap(({ long, envVar, argChoices = [] }) => [
      long,
      ...argChoices.map((it) => `${long} ${it}`),
      envVar ?? long,
    ]);
  const api = await load("index.js");
  const types = readFileSync(join(root, "dist", "index.d.ts"), "utf8").matchAll(
    /^export (?:type )?\{(.*?)\}|^export (?:type|interface) (\w+)/gms,
  );
  return {
    ...Object.fromEntries(
      [program, ...program.commands].map((command) => [`flags of ${command.name()}`, flagsOf(command)]),
    ),
    exports: [...Object.keys(api), ...[...types].flatMap(([, list, name]) => name ?? list.match(/[A-Z]\w+/g))],
    methods: Object.keys(await api.openLake(lake)),
  };
}

async function jsonSurface(run) {
  const surface = {};
  const record = async (name, ...args) => {
    const printed = JSON.parse(await succeed(run(...name.split(" "), ...args, "--json").ended));
    surface[`JSON of ${name}`] = keyPaths(printed);
    return printed;
  };
  const flights = file(`${toCsv(makeFlights(600))}bad\n`);
  await record("ingest --dry-run", flights);
  await record("ingest", flights, ...LOOKUPS.map((content) => file(content)));
  await record("promote");
  await record("run --models gain", flights);
  for (const name of [
    "status",
    "verify",
    "maintain",
    "catalog",
    "train delay",
    "train late",
    "train delay-boost",
    "models",
  ])
    await record(name);
  await record("models gain --routes");
  for (const name of REPORTS.split(" ")) await record(`report ${name}`);
  await record("predict gain", flights);
  await record("predict late --where true");
  const [{ uuid }] = await record("query", "FROM flights LIMIT 1");
  await record("trace", uuid);
  await record("dashboard", "--out", folder());
  await record("retract", file(CARRIERS));
  return surface;
}

async function httpSurface(run) {
  const dashboard = run("dashboard", "--port", "0");
  const daemon = run("schedule", "--port", "0");
  try {
    const urlIn = (text) => eventually(() => /http:[\d./:]+/.exec(text())[0]);
    const site = await urlIn(() => dashboard.stdout);
    const monitor = await urlIn(() => daemon.stderr);
    const pages = [];
    for (const path of ["/", "/index.html", "/app.js", "/app.css", "/data.js"])
      if ((await fetch(site + path)).ok) pages.push(path);
    const body = JSON.stringify({
      model: "gain",
      flight: { origin: "JFK", dest: "ATL", uniquecarrier: "AA", depdelay: 40 },
    });
    const prediction = await fetch(`${site}/api/predict`, {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    });
    return {
      pages,
      "POST /api/predict": keyPaths(await prediction.json()),
      "/healthz": keyPaths(await (await fetch(`${monitor}/healthz`)).json()),
      "/metrics": (await (await fetch(`${monitor}/metrics`)).text()).match(/(?<=# TYPE )\w+/g),
    };
  } finally {
    for (const { child } of [dashboard, daemon]) child.kill("SIGKILL");
  }
}
