import { copyFileSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { afterAll, expect, onTestFinished, test } from "vitest";
import { aeroApiFlight } from "../support/feeds.js";
import { eventually, launch, ROOT, succeed } from "../support/program.js";

const home = mkdtempSync(join(tmpdir(), "flightlake-package-"));
const run = (cwd, command, ...args) => succeed(launch(command, args, { cwd }).ended);
afterAll(() => rmSync(home, { recursive: true, force: true }));

async function install(spec, ...flags) {
  const cwd = mkdtempSync(join(home, "my project "));
  writeFileSync(join(cwd, "package.json"), '{"type": "module"}');
  await run(cwd, "npm", "install", "--no-audit", "--no-fund", "--prefer-offline", ...flags, spec);
  return cwd;
}

async function expectSampleRuns(cwd, ...flags) {
  const printed = await run(cwd, join(cwd, "node_modules", ".bin", "flightlake"), "run", ...flags);
  expect(printed).toMatch(/flights +336,776 +336,776 +336,776.*Residuals:.*gain-boost@1/s);
  expect(existsSync(join(cwd, "data", "dashboard", "app.js"))).toBe(true);
}

async function expectPresetReads(cwd) {
  writeFileSync(join(cwd, "response.json"), JSON.stringify({ departures: [aeroApiFlight(1)] }));
  const printed = await run(
    cwd,
    join(cwd, "node_modules", ".bin", "flightlake"),
    "ingest",
    "response.json",
    "--lake",
    "feed",
  );
  expect(printed).toContain("flights (preset aeroapi), 1 record landed");
}

async function expectDemoRuns(cwd) {
  const demo = launch(join(cwd, "node_modules", ".bin", "flightlake"), ["demo", "--port", "0", "--speed", "600"], {
    cwd,
  });
  onTestFinished(() => demo.child.kill("SIGKILL"));
  const [site] = await eventually(() => /http:[\d./:]+\d/.exec(demo.stdout) ?? expect.fail(demo.stderr), 400_000);

  expect((await fetch(`${site}/app.js`)).ok).toBe(true);
  await eventually(async () =>
    expect((await (await fetch(`${site}/api/reports/accuracy`)).json()).rows).not.toEqual([]),
  );
  demo.child.kill("SIGINT");
  await succeed(demo.ended);
}

test("the packed package holds only what it needs, and runs with no install script", {
  timeout: 1_800_000,
}, async () => {
  const [{ filename, files }] = JSON.parse(
    await run(
      ROOT,
      "npm",
      "pack",
      "--json",
      "--ignore-scripts",
      "--foreground-scripts=false",
      "--pack-destination",
      home,
    ),
  );
  const unneeded = files
    .map(({ path }) => path)
    .filter(
      (path) =>
        !/^(dist|facts|mappings|sample|schemas\/avro)\/|^(README.md|LICENSE|package.json)$/.test(path) ||
        /bench|services|tsbuildinfo/.test(path),
    );
  expect(unneeded).toEqual([]);
  const cwd = await install(join(home, filename), "--ignore-scripts");
  await expectSampleRuns(cwd, "--models", "gain,gain-boost");
  await expectDemoRuns(cwd);
  await expectPresetReads(cwd);

  copyFileSync(`${ROOT}examples/api.js`, join(cwd, "api.js"));
  expect(await run(cwd, "node", "api.js", "node_modules/flightlake/sample")).toMatch(/336776 flights.*gains -?\d/s);
  writeFileSync(
    join(cwd, "typed.ts"),
    'import { openLake } from "flightlake";\nconst rmse: number | undefined = (await (await openLake("x")).train("gain")).train.rmse;\n',
  );
  await run(
    cwd,
    `${ROOT}node_modules/.bin/tsc`,
    "--noEmit",
    "--strict",
    "--skipLibCheck",
    "--module",
    "nodenext",
    "--target",
    "es2022",
    "--typeRoots",
    `${ROOT}node_modules/@types`,
    "--types",
    "node",
    "typed.ts",
  );
  expect((await launch("node", ["-e", 'import("flightlake/dist/lake/lake.js")'], { cwd }).ended).stderr).toContain(
    "ERR_PACKAGE_PATH_NOT_EXPORTED",
  );
});

test("an install from a git URL builds itself and runs", { timeout: 1_800_000 }, async () => {
  const cwd = await install(`git+${pathToFileURL(ROOT).href}`);
  await expectDemoRuns(cwd);
  await expectPresetReads(cwd);
});

test("in a fresh clone, the README's commands work", { timeout: 1_800_000 }, async () => {
  const cwd = join(home, "clone");
  await run(home, "git", "clone", "--quiet", ROOT, cwd);
  // The blocks that are marked `sh` are run. Those that need Kafka and S3 start their own.
  const blocks = [...readFileSync(join(cwd, "README.md"), "utf8").matchAll(/^```sh\n(.*?)^```/gms)].map(
    ([, block]) => block,
  );
  const script = `npm start\n${blocks.join("")}`;
  const printed = await run(cwd, "bash", "-ec", `trap 'npm run --silent services stop' EXIT\n${script}`);
  expect(printed).toMatch(/Residuals:.*delay@1.*late-boost@1.*Try next.*sent through the topic flights/s);
});
