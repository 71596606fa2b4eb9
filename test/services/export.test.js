import { beforeAll, expect, inject, test } from "vitest";
import { collect } from "#dist/engine/engine";
import { predict } from "#dist/model/prediction/predict";
import { train } from "#dist/model/train";
import { AIRPORTS, makeFlights, toCsv } from "../support/flights.js";
import { folder, load } from "../support/lakes.js";
import { cli, launch, ROOT, succeed } from "../support/program.js";

// The gap leaves some flights with a stale history.
const flights = [...makeFlights(6000, { perDay: 180 }), ...makeFlights(3000, { perDay: 180, from: "2008-03-01" })];
let lake;
beforeAll(async () => {
  lake = await load([toCsv(flights), AIRPORTS]);
});

async function byLightGbm({ name, trees }) {
  const [text, table] = ["trees.txt", "table.parquet"].map((it) => `${folder()}-${it}`);
  await succeed(cli(["models", name, "--export", "--out", text, "--lake", lake.store.location]));
  await succeed(cli(["features", name, "--out", table, "--lake", lake.store.location]));
  const args = [`${ROOT}test/peers/predict_lightgbm.py`, text, table, trees.logistic ? "logistic" : "plain"];
  return JSON.parse(await succeed(launch(inject("services").python, args).ended));
}

test.each(["delay-boost", "gain-boost", "late-boost", "delay-forest"])(
  "LightGBM predicts what we do from the export of %s and its feature table",
  async (recipe) => {
    const model = await train(lake, recipe, { trees: 20, leaves: 16 });
    const { predictions } = await byLightGbm(model);
    const ours = await predict(lake, recipe, { where: `arrdelay IS NOT NULL AND ${model.recipe.filter}` }, collect);

    expect(Object.keys(predictions)).toHaveLength(ours.length);
    expect(Math.max(...ours.map(({ uuid, prediction }) => Math.abs(predictions[uuid] - prediction)))).toBeLessThan(
      1e-9,
    );
    if (model.stale) expect(ours.some(({ note }) => note?.includes("own columns decide"))).toBe(true);
  },
);

test("our shares of the trees are LightGBM's", async () => {
  const features = ["distance", "taxiout", "crsdeptime", "origin", "dest", "uniquecarrier"];
  const model = await train(lake, "delay-boost", { features, trees: 10, leaves: 40 });
  const { shares } = await byLightGbm(model);
  const where = "arrdelay IS NOT NULL AND flightdate = '2008-01-01'";
  const ours = await predict(lake, "delay-boost", { where, explain: true }, collect);

  for (const [at, theirs] of shares.entries()) {
    const expected = Object.entries(theirs).map(([name, share]) => [
      name.replace("_code", ""),
      expect.closeTo(share, 8),
    ]);
    expect(ours[at].shares).toEqual(Object.fromEntries(expected));
  }
  expect(shares).toHaveLength(20);
});
