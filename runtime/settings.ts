import { FlightlakeError } from "./error.js";

/** The whole number in an environment variable, or nothing if it is unset or empty. */
export function numberSetting(name: string, least = 1): number | undefined {
  const text = process.env[name]?.trim();
  if (!text) return undefined;
  if (/^\d+$/.test(text) && Number(text) >= least) return Number(text);
  const remedy = `Set it to a whole number from ${least} up, or unset it.`;
  throw new FlightlakeError("usage", `${name} is ${JSON.stringify(text)}.`, remedy);
}

/** The yes or no in an environment variable, or nothing if it is unset or empty. */
export function switchSetting(name: string, env = process.env): boolean | undefined {
  const text = env[name]?.trim();
  if (!text) return undefined;
  if (/^(1|true|yes|on)$/i.test(text)) return true;
  if (/^(0|false|no|off)$/i.test(text)) return false;
  throw new FlightlakeError("usage", `${name} is ${JSON.stringify(text)}.`, "Set it to true or false, or unset it.");
}
