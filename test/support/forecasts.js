import { Lake } from "#dist/lake/lake";
import { train } from "#dist/model/train";
import { copyBuiltOnce } from "./built-once.js";
import { toCsv } from "./flights.js";
import { folder, load } from "./lakes.js";
import { JANUARY } from "./serving.js";

/** The lake of January, with only a forecast model. */
export async function forecastLake() {
  const place = folder();
  await copyBuiltOnce("forecast", place, async () => {
    const lake = await load(toCsv(JANUARY), {}, await Lake.open(place));
    await train(lake, "forecast", { trees: 10 });
  });
  return Lake.open(place);
}
