import { readdir } from "node:fs/promises";
import { join } from "node:path";
import { condaBin, ROOT, run } from "./services/tools.js";

// `npm run lint:workflows` checks the GitHub workflows with actionlint.

const folder = join(ROOT, ".github", "workflows");
const workflows = (await readdir(folder)).map((name) => join(folder, name));
await run(join(await condaBin("actionlint"), "actionlint"), workflows);
console.log(`actionlint found nothing wrong in ${workflows.length} workflow${workflows.length === 1 ? "" : "s"}.`);
