import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { buildProgram } from "#dist/cli/program";
import { COMPOSE } from "#dist/tools/services/compose";
import { s3Environment } from "#dist/tools/services/s3";
import { ROOT } from "../support/program.js";

const ORDER = [
  "runtime",
  "schemas",
  "lake",
  "engine",
  "ingest",
  "transform",
  "query",
  "model",
  "operations",
  "live",
  "server",
  "dashboard",
  "daemons",
  "api",
  "cli",
];
const program = await buildProgram();
const read = (path) => readFileSync(join(ROOT, path), "utf8");
const filesIn = (folder, ending) =>
  readdirSync(join(ROOT, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => join(folder, name));

test("a folder imports only from those before it, and only packages that users get", () => {
  const { dependencies } = JSON.parse(read("package.json"));
  const imports = ORDER.flatMap((folder) => filesIn(folder, ".ts")).flatMap((path) =>
    [...read(path).matchAll(/(?:from |import\(|require\(|url\)\()"([^"]+)"/g)].map(([, target]) => ({ path, target })),
  );
  const rank = (path) => ORDER.indexOf(path.split(sep)[0]);
  const isWrong = ({ path, target }) => {
    if (target.startsWith("node:") || target.endsWith("package.json"))
      return path.startsWith("schemas") && target !== "node:crypto";
    // The page's own libraries are bundled into it.
    if (!target.startsWith("."))
      return !path.startsWith("dashboard") && !dependencies[/^(@[^/]+\/)?[^/]+/.exec(target)[0]];
    const own = rank(relative(ROOT, join(ROOT, dirname(path), target)));
    return own < 0 || own > rank(path);
  };
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(isWrong)).toEqual([]);
});

test("no folder but that of the commands has more than 16 files side by side", () => {
  const folders = ORDER.flatMap((folder) => filesIn(folder, ".ts")).map((path) => dirname(path));
  const crowded = [...new Set(folders)].filter((folder) => folders.filter((it) => it === folder).length > 16);
  expect(crowded).toEqual([join("cli", "commands")]);
});

test("no files import each other in a circle", () => {
  const targetsOf = (path) =>
    [...read(path).matchAll(/(?:from |import\()"(\.[^"]+)\.js"/g)].map(([, target]) =>
      join(dirname(path), `${target}.ts`),
    );
  const cleared = new Set();
  const visit = (path, trail) => {
    if (trail.includes(path)) expect.fail([...trail.slice(trail.indexOf(path)), path].join(" → "));
    if (!cleared.has(path)) for (const target of targetsOf(path)) visit(target, [...trail, path]);
    cleared.add(path);
  };
  for (const path of ORDER.flatMap((folder) => filesIn(folder, ".ts"))) visit(path, []);
  expect(cleared.size).toBeGreaterThan(200);
});

test("the lock file has the native packages of every platform, and no registry's address", () => {
  const { packages } = JSON.parse(read("package-lock.json"));
  const optional = Object.values(packages).flatMap((it) => Object.keys(it.optionalDependencies ?? {}));
  const wanted = optional.filter((name) => /(darwin-(arm64|x64)|win32-x64|linux-(arm64|x64))/.test(name));
  expect(wanted.length).toBeGreaterThan(20);
  expect(wanted.filter((name) => !Object.keys(packages).some((path) => path.endsWith(`node_modules/${name}`)))).toEqual(
    [],
  );
  expect(Object.values(packages).filter((it) => it.resolved)).toEqual([]);
});

test("the Compose file has our versions and keys, ports on loopback only, and commands that exist", () => {
  const { services } = parse(read("docker-compose.yml"), { merge: true });
  const brokers = Object.values(services).filter(({ image }) => image?.startsWith("apache/kafka"));
  expect(brokers).toMatchObject(
    [1, 2, 3].map((id) => ({
      environment: { KAFKA_NODE_ID: id, KAFKA_NUM_PARTITIONS: 2, KAFKA_DEFAULT_REPLICATION_FACTOR: 2 },
    })),
  );
  expect(read("tools/services/kafka/pom.xml")).toContain(`<version>${brokers[0].image.split(":")[1]}</version>`);
  expect(read("tools/services/conda/seaweedfs.txt")).toContain(`=${services.s3.image.split(":")[1]}`);
  expect(s3Environment(8333)).toMatchObject(services.s3.environment);
  for (const { ports = [], build, command } of Object.values(services)) {
    for (const port of ports) expect(port).toMatch(/^127\.0\.0\.1:/);
    if (build) expect(read("Dockerfile")).toContain(`AS ${build.target}\n`);
    if (build?.target !== "flightlake") continue;
    expect(program.commands.find((it) => it.name() === command[0]).parseOptions(command.slice(1))).toEqual({
      operands: [],
      unknown: [],
    });
  }
});

test("Compose restarts what stays up, and makes no folder on the host", () => {
  const { services } = parse(read("docker-compose.yml"), { merge: true });
  for (const name of ["kafka-1", "kafka-2", "kafka-3", "s3", "serve"])
    expect(services[name].restart).toBe("unless-stopped");
  const onHost = Object.values(services).flatMap(({ volumes = [] }) =>
    volumes.filter((it) => /^\./.test(it.source ?? it)),
  );
  expect(onHost).toMatchObject(Array(2).fill({ bind: { create_host_path: false } }));
});

test("npm run services keeps out of the Compose project that has a user's lake", () => {
  expect(COMPOSE[COMPOSE.indexOf("--project-name") + 1]).toMatch(`${parse(read("docker-compose.yml")).name}-services-`);
});

test("the manual's links lead somewhere, and its commands use flags that exist", () => {
  for (const page of ["README.md", "CONTRIBUTING.md", ...filesIn("docs", ".md")]) {
    for (const [, target] of read(page).matchAll(/\]\((?!http)([^)#]+)/g))
      expect(existsSync(join(ROOT, dirname(page), target)), `${page}: ${target}`).toBe(true);
    for (const [line, name] of read(page).matchAll(/(?<=`|^|npx )flightlake ([a-z]+)[^`\n]*/gm)) {
      const options = program.commands.find((it) => it.name() === name)?.options.concat(program.options) ?? [];
      expect(["--help", ...options.map(({ long }) => long)], line).toEqual(
        expect.arrayContaining(line.match(/--[a-z-]+/g) ?? []),
      );
    }
  }
});
