import { once } from "node:events";
import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { buildProgram } from "#dist/cli/program";
import { Lake } from "#dist/lake/lake";
import { AIRPORTS, makeFlights, toCsv } from "../support/flights.js";
import { counts, file, folder } from "../support/lakes.js";
import { cli, json, launch, MAIN, succeed } from "../support/program.js";

const csv = toCsv(makeFlights(900));
const [cwd, flights] = [folder(), file(csv, "my 'flights'.csv")];
const here = { cwd };
let first;
beforeAll(async () => {
  first = await succeed(cli(["run", flights, file(AIRPORTS)], here));
});

test("run shows the accounting, the gain model, the scores and the dashboard, and adds nothing the second time", async () => {
  expect(first).toMatch(
    /flights +900 +900 +900 +0 +0.*Residuals:.*Median.*Std\. Error +t value +Pr.*RMSE.*delay@1.*delay-boost@1.*Try next/s,
  );
  expect(existsSync(/Dashboard: (.*)/.exec(first)[1])).toBe(true);
  const again = await json(["run", flights], here);
  expect([again.datasets.flights.raw, ...new Set(again.models.map(({ version }) => version))]).toEqual([900, 1]);
});

test("the contract's JSON keys are there", async () => {
  expect((await json(["status"], here)).datasets.flights).toMatchObject({
    raw: 900,
    decomposed: 900,
    modelled: 900,
    duplicates: 0,
    rejected: 0,
    retracted: 0,
    pending: 0,
  });
  expect(await json(["query", "SELECT min(flightdate) AS day FROM flights"], here)).toEqual([{ day: "2008-01-01" }]);
  expect(await json(["report", "carriers"], here)).toMatchObject({ title: expect.any(String), rows: { length: 4 } });
  const number = expect.any(Number);
  expect(await json(["train", "gain", "--valid", "0"], here)).toMatchObject({
    name: "gain",
    version: 2,
    valid: null,
    train: { rows: number, rmse: number, mae: number, r2: number },
    test: { rmse: number },
    coefficients: { 0: { term: "intercept", estimate: number, stdError: number, t: number, p: number } },
  });
});

test("every command has an example that its own flags can parse", async () => {
  for (const command of (await buildProgram()).commands) {
    let help = "";
    command.configureOutput({ writeOut: (text) => (help += text) }).outputHelp();
    const examples = help.split(/^Examples?:$/m)[1].match(new RegExp(`flightlake ${command.name()}.*`, "g"));
    const known = [...command.options, ...command.parent.options].map(({ long }) => long);
    expect(known).toEqual(expect.arrayContaining(examples.join(" ").match(/--[a-z-]+/g) ?? []));
  }
});

test.each([
  [["stauts"], 2, /Did you mean status/],
  [["ingest"], 2, /missing required argument/],
  [["train", "gain", "--valid", "2"], 2, /--valid must be/],
  [["run", "nope.csv", "--models", "gian"], 2, /no recipe "gian"/],
  [["schedule", "--models", "gian"], 2, /no recipe "gian"/],
  [["train", "nope"], 2, /The recipes are gain/],
  [["report", "nope"], 2, /The reports are causes/],
  [["consume"], 2, /--brokers/],
  [["schedule", "--promote", "often"], 2, /no cron expression/],
  [["report", "carriers", "--limit", "2.5"], 2, /must be a whole number/],
  [["dashboard", "--out", flights], 1, /a file is in the way.*Give --out/s],
  [["ingest", "data/dashboard"], 1, /has no data files/],
  [["ingest", "nope.csv"], 1, /there is no file or folder nope.csv/],
  [["query", "SELECT nope FROM flights"], 1, /"nope" not found/],
  [["query", "FROM flihgts"], 1, /The tables are flights/],
  [["train", "gain", "--train", "false"], 1, /no training flight/],
  [["query", "SELECT 1", "--lake", "elsewhere"], 1, /is empty.*flightlake run/s],
  [["produce", "x.csv", "--brokers", "127.0.0.1:1"], 1, /cannot reach Kafka at 127.0.0.1:1/],
  [["retract", "nope.csv"], 1, /Give one of these hashes/],
])("%j exits with %d and a plain message", async (args, code, message) => {
  const outcome = await cli(args, here);
  expect(outcome).toMatchObject({ code, stdout: "", stderr: expect.stringMatching(message) });
  expect(outcome.stderr).not.toMatch(/^\s+at /m);
});

test.each([
  ["FLIGHTLAKE_THREADS", "-1"],
  ["FLIGHTLAKE_MEMORY_MB", "2GB"],
])("%s=%s is refused, and not ignored", async (name, value) => {
  const outcome = await cli(["query", "SELECT 1"], { cwd, env: { [name]: value } });
  expect(outcome).toMatchObject({ code: 2, stderr: expect.stringContaining(`${name} is "${value}"`) });
});

test("one refused file fails the command, and the others land, standard input among them", async () => {
  const lake = folder();
  expect((await cli(["ingest", file("a,b\n1,2\n"), "-", "--lake", lake], { input: csv })).code).toBe(1);
  expect(await counts(await Lake.open(lake))).toMatchObject({ raw: 900 });
});

test("rejects fail a command only under --strict", async () => {
  const run = async (...flags) =>
    (await cli(["run", file(`${csv}bad\n`), "--models", "none", ...flags], { cwd: folder() })).code;
  expect([await run(), await run("--strict")]).toEqual([0, 1]);
});

test("a dry run shows the layout, what is unused and missing, and some rows, and writes nothing", async () => {
  const empty = folder();
  const shown = await succeed(
    cli(["ingest", "--dry-run", file("FL_DATE,ORIGIN,DEST,GATE\n2019-01-01,JFK,LAX,7\n")], { cwd: empty }),
  );
  expect(shown).toMatch(/flights \(BTS download\).*not used: GATE.*missing: deptime.*flightdate +2019-01-01 +FL_DATE/s);
  expect(readdirSync(empty)).toEqual([]);
});

test("a flag comes before the environment, and that before .env", async () => {
  const place = folder();
  writeFileSync(join(place, ".env"), "FLIGHTLAKE_LAKE=from-file\n");
  const lake = async (args, env) => (await json([...args, "status"], { cwd: place, env })).lake.slice(-9);
  const env = { FLIGHTLAKE_LAKE: "from-envs" };
  expect([await lake([]), await lake([], env), await lake(["--lake", "from-flag"], env)]).toEqual([
    "from-file",
    "from-envs",
    "from-flag",
  ]);
});

test("text stays text in a spreadsheet and a terminal, and negative numbers stay numbers", async () => {
  const sql = `SELECT '=1+1' AS a, -5 AS b, '-5' AS c, '@x,"y"' AS d, chr(27) || '[2J' AS e`;
  const out = join(folder(), "out.csv");
  await succeed(cli(["query", sql, "--out", out], here));
  expect(readFileSync(out, "utf8")).toContain(`\n'=1+1,-5,-5,"'@x,""y""",`);
  expect(await succeed(cli(["query", sql], here))).toContain("\\x1b[2J");
});

test("a reader that closes the pipe ends an endless result quietly", async () => {
  const running = launch(process.execPath, [MAIN, "query", "FROM range(10000000000)", "--csv"], here);
  await once(running.child.stdout, "data");
  running.child.stdout.destroy();
  expect(await running.ended).toMatchObject({ code: 0, stderr: "" });
});

test("the other commands show their results", async () => {
  const [{ uuid }] = await json(["query", "SELECT min(uuid) AS uuid FROM flights"], here);
  const shown = [
    [["trace", uuid], /source +my 'flights'.csv\n.*line +2\n/s],
    [["verify"], /Every zone agrees/],
    [["maintain"], /Compacted 0 files/],
    [["files"], /month=1.part-.*\.parquet\n$/],
    [["catalog"], /-- hive.*-- spark.*-- trino.*-- duckdb/s],
    [["models", "late-boost"], /Importance.*AUC.*truePositive.*By predicted decile.*By carrier/s],
    [
      ["models", "gain", "--routes", "--csv"],
      /^origin,dest,carrier,flights,distance,mean_depdelay,mean_arrdelay,mean_gain,predicted_gain/,
    ],
    [
      ["predict", "gain", "--origin", "JFK", "--dest", "ATL", "--carrier", "AA", "--depdelay", "40"],
      /Gain: .* min, and 80% likely from/,
    ],
    [["retract", flights], /Retracted my 'flights'.csv: 900 records/],
  ];
  for (const [args, pattern] of shown) expect(await succeed(cli(args, here))).toMatch(pattern);
});

test("--strict judges the given files, whoever promoted them", async () => {
  const [lake, bad] = [folder(), file(`${csv}bad\n`)];
  const strict = async (path) => (await cli(["ingest", path, "--strict", "--lake", lake])).code;
  expect([await strict(bad), await strict(bad), await strict(flights)]).toEqual([1, 1, 0]);
});

test("retract does not take one file for another of the same name", async () => {
  const lake = folder();
  await succeed(cli(["ingest", file(csv), "--lake", lake]));
  expect(await cli(["retract", file(`${csv}\n`), "--lake", lake])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("holds now is not in the lake"),
  });
});

test("query and report say on standard error when their tables have pending records", async () => {
  const lake = ["--lake", folder()];
  await succeed(cli(["ingest", flights, "--strict", ...lake]));
  expect((await cli(["query", "FROM flights", ...lake])).stderr).toBe("");
  await succeed(cli(["ingest", file("flightdate,origin,dest\n2030-01-01,JFK,LAX\n"), ...lake]));
  for (const args of [
    ["query", "FROM flights"],
    ["report", "routes"],
  ])
    expect((await cli([...args, ...lake])).stderr).toMatch(/pending in flights: 1 of its records.*promote/);
  expect((await cli(["query", "FROM airports", ...lake])).stderr).toBe("");
});
