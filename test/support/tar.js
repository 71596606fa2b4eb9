import { execFileSync } from "node:child_process";
import { folderWith } from "./lakes.js";

/** A tar archive of name to content, in a folder named `in`. */
export function tar(members) {
  const place = folderWith(
    Object.fromEntries(Object.entries(members).map(([name, content]) => [`in/${name}`, content])),
  );
  // Without this, macOS adds a hidden file for each member.
  const env = { ...process.env, COPYFILE_DISABLE: "1" };
  return execFileSync("tar", ["-cf", "-", "-C", place, "in"], { env, maxBuffer: Infinity });
}
