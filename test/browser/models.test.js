import { afterAll, beforeAll, expect, test } from "vitest";
import { compare } from "#dist/model/evaluation/compare";
import { loadModel } from "#dist/model/prediction/load-model";
import { train } from "#dist/model/train";
import { serveDashboard } from "#dist/server/server";
import { cardOf, expectSound, withChromium } from "../support/browser.js";
import { AIRPORTS, makeFlights, toCsv } from "../support/flights.js";
import { load } from "../support/lakes.js";

const open = withChromium();
let lake;
let server;

beforeAll(async () => {
  const airports = AIRPORTS.replace("Tacoma", "Seattle-Tacoma");
  lake = await load([toCsv(makeFlights(960)), airports]);
  for (const from of ["2008-03-01", "2008-05-01", "2008-07-01"]) {
    await train(lake, "gain");
    await load(toCsv(makeFlights(480, { seed: Date.parse(from), from })), {}, lake);
  }
  await train(lake, "delay");
  server = await serveDashboard(lake, { host: "127.0.0.1", port: 0 });
});
afterAll(() => server?.close());

const visit = (query) => open(`${server.url}/#/models?${query}`);

test("versions are set side by side on the same flights, as `models --compare` has them", async () => {
  const page = await visit("model=gain");
  const versions = cardOf(page, "Versions");
  await versions.getByRole("link", { name: "3 with 1" }).click();
  await versions.getByText("gain@1").waitFor();

  const { rows, scores } = await compare(lake, [await loadModel(lake, "gain@3"), await loadModel(lake, "gain@1")]);
  expect(await versions.innerText()).toContain(`On the same ${rows} flights`);
  expect(await versions.locator("td[data-title='RMSE, min']").allInnerTexts()).toEqual(
    scores.map(({ rmse }) => rmse.toFixed(3)),
  );
  await expectSound(page);
});
