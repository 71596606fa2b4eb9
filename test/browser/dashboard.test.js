import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { serveDashboard } from "#dist/dashboard/server";
import { writeDashboard } from "#dist/dashboard/static-copy";
import { train } from "#dist/model/train";
import { launchChromium } from "../support/browser.js";
import { AIRPORTS, CARRIERS, makeFlights, toCsv } from "../support/flights.js";
import { folder, load } from "../support/lakes.js";

const HOSTILE = "</script><script>window.hacked=1</script><img src=x onerror=window.hacked=1>";
const flights = makeFlights(2400);
const addresses = {};
let [browser, server] = [];

beforeAll(async () => {
  const remote = "flightdate,origin,dest\n2008-01-01,SEA,ANC\n2008-01-01,SEA,HNL\n2008-01-01,SEA,SJU\n";
  const airports = `${AIRPORTS.replace("Kennedy", HOSTILE)}ANC,Anchorage,61.17,-150,\nHNL,Honolulu,21.32,-157.92,\nSJU,San Juan,18.44,-66,\n`;
  const weather = "origin,year,month,day,hour,wind_speed\nJFK,2008,1,1,5,3\n";
  const lake = await load([
    `${toCsv(flights)}${HOSTILE}\n`,
    remote,
    airports,
    CARRIERS,
    "tailnum,year,model\nN100FL,1999,A\n",
    weather,
  ]);
  for (const recipe of ["gain", "gain-boost", "delay", "late"]) await train(lake, recipe);
  await train(lake, "late-plane", { features: ["uniquecarrier", "dest"] });
  server = await serveDashboard(lake, { host: "127.0.0.1", port: 0 });
  const copy = async (of) => pathToFileURL(await writeDashboard(of, folder(), {})).href;
  Object.assign(addresses, {
    served: `${server.url}/`,
    static: await copy(lake),
    bare: await copy(await load(remote)),
    empty: await copy(await load(CARRIERS)),
  });
  browser = await launchChromium();
});
afterAll(async () => {
  server?.close();
  await browser?.close();
});

/** Opens a page. The test fails on any console error, outside request or injected script. */
async function visit(kind, hash, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const faults = [];
  page.on("console", (message) => ["error", "warning"].includes(message.type()) && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on(
    "request",
    (request) => request.url().startsWith(new URL(".", addresses[kind]).href) || faults.push(request.url()),
  );
  onTestFinished(async () => {
    expect([faults, await page.evaluate(() => window.hacked)]).toEqual([[], undefined]);
    await page.close();
  });
  await page.goto(addresses[kind] + hash);
  await page.waitForSelector("h1");
  return page;
}

describe.each(["served", "static"])("%s", (kind) => {
  const CHARTS = {
    routes: 3,
    delays: 14,
    "models?model=gain": 3,
    "models?model=gain-boost": 4,
    "models?model=late": 4,
    lake: 1,
  };

  test.each(Object.keys(CHARTS))("%s draws its charts, wide and light, and narrow and dark", async (hash) => {
    const backgrounds = [];
    for (const options of [{}, { viewport: { width: 360, height: 740 }, colorScheme: "dark" }]) {
      const page = await visit(kind, `#/${hash}`, options);
      expect(await page.locator(".chart > svg").count()).toBe(CHARTS[hash]);
      expect(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth)).toBe(true);
      expect(await page.innerText("main")).not.toMatch(/NaN|undefined|null\b(?!:)/);
      backgrounds.push(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
    }
    expect(backgrounds[0]).not.toBe(backgrounds[1]);
  });

  test("a route is chosen by keyboard, shows each carrier's gain, and is kept in the address", async () => {
    const page = await visit(kind, "#/routes?origin=ORD");
    await page.focus("#origin");
    await page.keyboard.type("JFK");
    await page.waitForURL(/origin=JFK/);
    await page.getByText("from JFK").first().waitFor();
    await page.keyboard.press("Tab");
    await page.keyboard.type("ATL");
    await page.waitForURL(/dest=ATL/);
    await page.reload();
    const own = flights.filter(
      (it) =>
        it.origin === "JFK" && it.dest === "ATL" && it.uniquecarrier === "AA" && it.depdelay > 15 && it.depdelay < 240,
    );
    const gain = own.reduce((sum, it) => sum + it.depdelay - it.arrdelay, 0) / own.length;
    expect(await page.locator("tr", { hasText: "AA American" }).innerText()).toContain(
      `${own.length}\t${gain < 0 ? "−" : "+"}${Math.abs(gain).toFixed(1)}`,
    );
    expect(await page.locator("#origin option:checked").innerText()).toBe(`JFK · ${HOSTILE}`);
  });

  test("Alaska and Hawaii are on the map and can be clicked, and Puerto Rico is said not to be", async () => {
    const page = await visit(kind, "#/routes?origin=SEA&dest=SJU");
    expect(await page.innerText("main")).toContain("SJU is not on this map");
    for (const code of ["ANC", "HNL"]) {
      await page.locator(".reached circle", { hasText: code }).click();
      await page.getByText(`No flight from SEA to ${code} left late`).waitFor();
    }
  });
});

test("the served form predicts one flight with its interval", async () => {
  const page = await visit("served", "#/models?model=gain-boost");
  await page.fill("[name=depdelay]", "45");
  await page.keyboard.press("Enter");
  await page.getByText(/min gained, with an 80% interval from/).waitFor();
  expect(await (await visit("static", "#/models")).innerText("main")).toContain("This copy is static");
});

test.each([
  ["late", "chance of arriving late"],
  ["late-plane", "chance of any arrival delay"],
])("the form says what %s gives the chance of", async (model, words) => {
  const page = await visit("served", `#/models?model=${model}`);
  await page.getByRole("button", { name: "Predict" }).click();
  await page.locator("output strong").waitFor();
  expect(await page.innerText("output")).toContain(words);
});

test.each(["bare", "empty"])("a %s lake says what it lacks on every page", async (kind) => {
  for (const hash of ["routes", "delays", "models", "lake"])
    expect(await (await visit(kind, `#/${hash}`)).locator(".empty").count()).toBeGreaterThan(0);
});
