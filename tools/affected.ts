import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { ROOT } from "./services/tools.js";

const TESTS = join(ROOT, "test");
/** An import, or any other path in quotes, such as a worker's module or the program that a test starts. */
const REFERENCE = /"#(dist\/[^"]+)"|"(\.\.?\/[^"]+\.js)"|\}(dist\/[\w/-]+)\.js`/g;

/** The tests, and the modules that support them. */
export function testFiles(): string[] {
  const names = readdirSync(TESTS, { recursive: true, encoding: "utf8" });
  return names.filter((name) => name.endsWith(".js")).map((name) => join(TESTS, name));
}

/** The tests that are among the paths, or that lead to one of them through any chain of references. */
export function affectedTests(paths: string[]): string[] {
  const references = new Map<string, string[]>();
  const reaches = (test: string): boolean => {
    const seen = new Set([test]);
    for (const file of seen) {
      if (!references.has(file)) references.set(file, referencesIn(file));
      for (const next of references.get(file) ?? []) seen.add(next);
    }
    return paths.some((path) => seen.has(path));
  };
  return testFiles().filter((path) => path.endsWith(".test.js") && reaches(path));
}

function referencesIn(file: string): string[] {
  const text = existsSync(file) ? readFileSync(file, "utf8") : "";
  return [...text.matchAll(REFERENCE)].map(([, alias, relative, program]) =>
    relative ? join(dirname(file), relative) : join(ROOT, `${alias ?? program}.js`),
  );
}
