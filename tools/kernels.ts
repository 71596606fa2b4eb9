import { execFileSync } from "node:child_process";
import { readdir } from "node:fs/promises";
import { join } from "node:path";

// Part of `npm run build`: each `.wasm.ts` file is AssemblyScript, and becomes a `.wasm` file beside the built code.

// Importing the compiler would add its global names, such as `select`, to the types of all our code.
const COMPILER = join("node_modules", "assemblyscript", "bin", "asc.js");
const FOLDERS = ["engine", "ingest", "transform"];
const FLAGS = ["-O3", "--noAssert", "--enable", "simd", "--runtime", "stub", "--use", "abort="];

for (const folder of FOLDERS) {
  for (const name of (await readdir(folder, { recursive: true })).filter((it) => it.endsWith(".wasm.ts"))) {
    const output = join("dist", folder, name.slice(0, -".ts".length));
    execFileSync(process.execPath, [COMPILER, join(folder, name), "--outFile", output, ...FLAGS], { stdio: "inherit" });
  }
}
