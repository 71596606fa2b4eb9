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

/** What the form says of a field that it has marked as wrong. */
async function messageOf(page, name) {
  const field = page.locator(`form [name=${name}][aria-invalid]`);
  return page.innerText(`#${await field.getAttribute("aria-describedby")}`);
}

test.each([
  ["Seattle", "Give its code: SEA · Seattle-Tacoma."],
  ["SAE", "No flight in this lake has the airport SAE. Give a code, such as ATL."],
])("the form says beside its field that %s is no airport's code", async (text, message) => {
  const page = await visit("model=gain");
  await page.fill("form [name=dest]", text);
  await page.keyboard.press("Enter");
  expect([await messageOf(page, "dest"), await page.innerText("output")]).toEqual([message, ""]);
  await expectSound(page);
});

test("the form asks for the distance of a route that nobody flies", async () => {
  const page = await visit("model=gain");
  await page.fill("form [name=origin]", "sea");
  await page.fill("form [name=dest]", "DEN");
  await page.keyboard.press("Enter");
  expect(await messageOf(page, "distance")).toContain("no flight in the lake has this route");

  await page.keyboard.type("1024");
  await page.keyboard.press("Enter");
  await page.locator("output strong").waitFor();
});

test("the form sends just what it shows, and drops its answer when that changes", async () => {
  const page = await visit("model=delay");
  const request = page.waitForRequest(/api\/predict/);
  await page.selectOption("#real-flight", "0");
  const shown = await page.locator("form").evaluate((form) => Object.fromEntries(new FormData(form)));
  expect((await request).postDataJSON().flight).toEqual(shown);
  await page.getByText("In fact it left").waitFor();

  await page.fill("form [name=dest]", "LAX");
  expect([await page.innerText("output"), await page.inputValue("form [name=distance]")]).toEqual(["", ""]);
});

test("the form refuses a distance that no flight can have", async () => {
  const page = await visit("model=gain");
  await page.fill("form [name=distance]", "-5");
  await page.keyboard.press("Enter");
  expect(await messageOf(page, "distance")).toContain("1");
});
