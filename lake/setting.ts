import { FlightlakeError } from "../schemas/error.js";

/** The whole number in an environment variable, or nothing if it is unset or empty. */
export function numberSetting(name: string, least = 1): number | undefined {
  const text = process.env[name]?.trim();
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  const remedy = `Set it to a whole number from ${least} up, or unset it.`;
  throw new FlightlakeError("usage", `${name} is ${JSON.stringify(text)}.`, remedy);
}
