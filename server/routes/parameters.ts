import type { Context } from "hono";
import { usage } from "../../runtime/error.js";

/** A request's parameters. A misspelt filter would give the answer for all flights, so it is refused. */
export function checkParameters(c: Context, known: string[]): Record<string, string> {
  for (const [name, values] of Object.entries(c.req.queries())) {
    if (name !== "token" && !known.includes(name))
      throw usage(`there is no parameter "${name.slice(0, 40)}".`, `The parameters are ${known.join(", ")}.`);
    if (values.length > 1) throw usage(`${name} is given more than once.`);
  }
  return c.req.query();
}

/** A parameter that counts something, if it is given. */
export function countIn(parameters: Record<string, string>, name: string): number | undefined {
  const text = parameters[name];
  if (text && !/^\d{1,9}$/.test(text)) throw usage(`${name} must be a whole number.`);
  return text ? Number(text) : undefined;
}
