import { readdir } from "node:fs/promises";
import { join } from "node:path";
import asc from "assemblyscript/asc";

// Part of `npm run build`: each `.wasm.ts` file is AssemblyScript, and becomes a `.wasm` file beside the built code.

const FOLDERS = ["engine", "ingest", "transform"];
const FLAGS = ["-O3", "--noAssert", "--enable", "simd", "--runtime", "stub", "--use", "abort="];

for (const folder of FOLDERS) {
  for (const name of (await readdir(folder, { recursive: true })).filter((it) => it.endsWith(".wasm.ts"))) {
    const output = join("dist", folder, name.slice(0, -".ts".length));
    const { error } = await asc.main([join(folder, name), "--outFile", output, ...FLAGS], { stderr: process.stderr });
    if (error) throw error;
  }
}
