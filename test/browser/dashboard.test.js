import { readFileSync } from "node:fs";
import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { train } from "#dist/model/train";
import { serveDashboard } from "#dist/server/server";
import { writeDashboard } from "#dist/server/static-copy";
import { cardOf, drawn, expectSound, figure, PHONE, withChromium } from "../support/browser.js";
import { AIRPORTS, CARRIERS, makeFlights, toCsv } from "../support/flights.js";
import { forecastLake } from "../support/forecasts.js";
import { folder, load } from "../support/lakes.js";
import { eventually } from "../support/program.js";

const HOSTILE = "</script><script>window.hacked=1</script><img src=x onerror=window.hacked=1>";
const atTraining = makeFlights(2400);
const since = makeFlights(480, { seed: 2, from: "2008-06-01" });
const flights = [...atTraining, ...since];
const addresses = {};
const open = withChromium();
let server;

beforeAll(async () => {
  const remote = "flightdate,origin,dest\n2008-01-01,SEA,ANC\n2008-01-01,SEA,HNL\n2008-01-01,SEA,SJU\n";
  const airports = `${AIRPORTS.replace("Kennedy", HOSTILE).replace("Hartsfield", "=1+1")}ANC,Anchorage,61.17,-150,\nHNL,Honolulu,21.32,-157.92,\nSJU,San Juan,18.44,-66,\n`;
  const weather = "origin,year,month,day,hour,wind_speed\nJFK,2008,1,1,5,3\n";
  const lake = await load([
    `${toCsv(atTraining)}${HOSTILE}\n`,
    remote,
    airports,
    CARRIERS.replace("Delta", HOSTILE),
    "tailnum,year,model\nN100FL,1999,A\n",
    weather,
  ]);
  for (const recipe of ["gain", "gain-boost", "delay", "late", "late"]) await train(lake, recipe);
  await train(lake, "late-plane", { features: ["uniquecarrier", "dest"] });
  await load(toCsv(since), {}, lake);
  server = await serveDashboard(lake, { host: "127.0.0.1", port: 0 });
  const copy = async (of) => pathToFileURL(await writeDashboard(of, folder(), {})).href;
  Object.assign(addresses, {
    served: `${server.url}/`,
    static: await copy(lake),
    bare: await copy(await load(remote)),
    empty: await copy(await load(CARRIERS)),
    forecast: await copy(await forecastLake()),
  });
});
afterAll(() => server?.close());

const visit = (kind, hash, options) => open(addresses[kind] + hash, options);
const count = (some) => some.length.toLocaleString("en-US");

describe.each(["served", "static"])("%s", (kind) => {
  const CHARTS = {
    live: 0,
    routes: 3,
    delays: 14,
    "models?model=gain": 4,
    "models?model=gain-boost": 5,
    "models?model=late": 6,
    lake: 1,
  };

  test.each(Object.keys(CHARTS))("%s draws its charts soundly, wide and light, and narrow and dark", async (hash) => {
    const backgrounds = [];
    for (const options of [{}, PHONE]) {
      const page = await visit(kind, `#/${hash}`, options);
      expect(await page.locator(".chart > svg").count()).toBe(CHARTS[hash]);
      expect(await page.locator(".chart:has([data-tip])").count()).toBe(CHARTS[hash]);
      await expectSound(page);
      backgrounds.push(await page.evaluate(() => getComputedStyle(document.body).backgroundColor));
    }
    expect(backgrounds[0]).not.toBe(backgrounds[1]);
  });

  test("a route is chosen by keyboard, shows each carrier's gain at training, and is kept in the address", async () => {
    const page = await visit(kind, "#/routes?origin=ORD");
    await page.focus("#origin");
    await page.keyboard.type("JFK");
    await page.waitForURL(/origin=JFK/);
    await page.keyboard.press("Tab");
    await page.keyboard.type("ATL");
    await page.waitForURL(/dest=ATL/);
    await page.reload();
    await drawn(page);
    expect(await cardOf(page, "when it was trained").locator("tr", { hasText: "AA American" }).innerText()).toContain(
      gainOf(atTraining),
    );
    expect(await page.locator("#origin option:checked").innerText()).toBe(`JFK · ${HOSTILE}`);
  });

  test("Alaska and Hawaii are on the map and can be clicked, and Puerto Rico is said not to be", async () => {
    const page = await visit(kind, "#/routes?origin=SEA&dest=SJU");
    expect(await page.innerText("main")).toContain("SJU is not on this map");
    for (const code of ["ANC", "HNL"]) {
      await page.locator(`circle[data-tip^=${code}]`).click();
      await page.getByText(`No flight from SEA to ${code} had left late`).waitFor();
    }
  });

  test("a table sorts by keyboard, shows all its rows, and downloads as CSV in that order", async () => {
    const page = await visit(kind, "#/delays");
    const routes = cardOf(page, "The busiest routes");
    await routes.getByRole("button", { name: "Miles" }).focus();
    await page.keyboard.press("Enter");
    await page.keyboard.press("Enter");
    expect(await routes.locator("th[aria-sort=ascending]").innerText()).toBe("Miles");
    const [download] = await Promise.all([page.waitForEvent("download"), routes.getByText("Download CSV").click()]);
    const lines = readFileSync(await download.path(), "utf8")
      .trim()
      .split("\n")
      .slice(1);
    const miles = lines.map((line) => Number(line.split(",")[3]));
    expect(miles).toEqual(
      [...new Set(flights.map((it) => `${it.origin}${it.dest} ${it.distance}`))]
        .map((it) => Number(it.split(" ")[1]))
        .sort((a, b) => a - b),
    );
    expect(lines.join()).toContain("ATL,'=1+1");

    const model = await visit(kind, "#/models?model=late");
    const coefficients = cardOf(model, "Coefficients");
    await coefficients.getByText(/Show all \d+ rows/).click();
    expect(await coefficients.locator("tbody tr").count()).toBeGreaterThan(20);
  });
});

function gainOf(some) {
  const own = some.filter(
    (it) =>
      it.origin === "JFK" && it.dest === "ATL" && it.uniquecarrier === "AA" && it.depdelay > 15 && it.depdelay < 240,
  );
  const gain = own.reduce((sum, it) => sum + it.depdelay - it.arrdelay, 0) / own.length;
  return `${own.length}\t${gain < 0 ? "−" : "+"}${Math.abs(gain).toFixed(1)}`;
}

test("today's gains are apart from those at training", async () => {
  const page = await visit("served", "#/routes?origin=JFK&dest=ATL");
  expect(
    await cardOf(page, "Gain by carrier, from JFK").locator("tr", { hasText: "AA American" }).innerText(),
  ).toContain(gainOf(flights));
  expect(await (await visit("static", "#/routes?origin=JFK")).innerText("main")).toContain("needs the server");
});

test("a chart shows its values to the keyboard and sets the filter, which goes to other pages and back", async () => {
  const page = await visit("served", "#/delays?from=2008-06-01");
  expect(await figure(page, "Flights")).toBe(count(since));
  const carriers = cardOf(page, "Share late by carrier");
  await page.keyboard.press("Tab");
  await carriers.locator(".chart").focus();
  for (let press = 0; press < 4 && !(await carriers.locator(".readout").innerText()).startsWith("DL"); press++)
    await page.keyboard.press("ArrowDown");
  expect(await carriers.locator(".readout").innerText()).toContain(`DL ${HOSTILE}: `);
  await page.keyboard.press("Enter");

  const own = since.filter((it) => it.uniquecarrier === "DL");
  await eventually(async () => expect(await figure(page, "Flights")).toBe(count(own)));
  await page.getByRole("link", { name: "Routes" }).click();
  expect(await figure(page, "Flights in the lake now")).toBe(count(own));
  expect(await page.inputValue("#carrier")).toBe("DL");
  await page.goBack();
  await page.goBack();
  await eventually(async () => expect(await figure(page, "Flights")).toBe(count(since)));
  expect(await page.inputValue("#carrier")).toBe("");
});

test("the outcomes add up, months without flights are a gap, and a tiny route is not ranked", async () => {
  const page = await visit("static", "#/delays");
  const shares = (await page.locator(".figures dd").allInnerTexts()).slice(1).map(Number.parseFloat);
  expect(shares.reduce((sum, share) => sum + share)).toBeCloseTo(100, 0);

  const dots = cardOf(page, "Mean delay over time").locator("circle[data-tip*=departure]");
  const [january, february, june] = await dots.evaluateAll((all) => all.map((dot) => dot.cx.baseVal.value));
  expect((june - february) / (february - january)).toBeCloseTo(121 / 31, 1);
  await dots.first().hover();
  expect(await cardOf(page, "Mean delay over time").locator(".readout").innerText()).toMatch(
    /^2008-01: departure \d+\.\d min/,
  );
  expect(await cardOf(page, "The busiest routes").innerText()).toContain("Not ranked: 3 with fewer than");
});

test("a model shows its versions, its test deciles and its stale scores", async () => {
  const late = await visit("served", "#/models?model=late");
  expect(await cardOf(late, "Versions").locator("#versions-rows tbody tr").allInnerTexts()).toEqual([
    expect.stringMatching(/^2\tIn use/),
    expect.stringMatching(/^1\tNot in use/),
  ]);
  expect(await late.locator("h2").allInnerTexts()).toEqual(
    expect.arrayContaining(["Calibration", "By predicted decile: test"]),
  );
  expect(await cardOf(await visit("served", "#/models?model=gain-boost"), "Fresh against stale").innerText()).toMatch(
    /Stale\t\d/,
  );
});

test("the form starts from a real flight, which can then be changed", async () => {
  const page = await visit("served", "#/models?model=delay&origin=DEN");
  await page.selectOption("#real-flight", "0");
  await page.getByText("In fact it left").waitFor();
  expect([await page.inputValue("form [name=origin]"), await page.inputValue("form [name=flightdate]")]).toEqual([
    "DEN",
    "2008-06-10",
  ]);
  await page.fill("[name=depdelay]", "200");
  await page.keyboard.press("Enter");
  await page.getByText(/^\+[12]\d\d\.\d min$/).waitFor();
  expect(await page.innerText("output")).not.toContain("In fact");
});

test("the served form predicts one flight with its interval", async () => {
  const page = await visit("served", "#/models?model=gain-boost");
  await page.fill("[name=depdelay]", "45");
  await page.keyboard.press("Enter");
  await page.getByText(/min gained, with an 80% interval from/).waitFor();
  expect(await (await visit("static", "#/models")).innerText("main")).toContain("This copy is static");
});

test("a forecast model has its scores by phase in place of the form", async () => {
  const page = await visit("forecast", "#/models");
  expect(await page.innerText("h2.section")).toBe("forecast: arrival delay at any instant");
  expect(await cardOf(page, "By phase").innerText()).toMatch(/Rule's loss.*scheduled.*boarding.*airborne/s);
  expect(await page.innerText("main")).not.toContain("Predict one flight");
  await expectSound(page);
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
  for (const hash of ["live", "routes", "delays", "models", "lake"]) {
    const page = await visit(kind, `#/${hash}`);
    expect(await page.locator(".empty").count()).toBeGreaterThan(0);
    await expectSound(page);
  }
});
