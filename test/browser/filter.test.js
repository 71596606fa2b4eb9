import { pathToFileURL } from "node:url";
import { afterAll, beforeAll, expect, test } from "vitest";
import { GAIN_FILTER } from "#dist/schemas/flights";
import { serveDashboard } from "#dist/server/server";
import { writeDashboard } from "#dist/server/static-copy";
import { cardOf, drawn, figure, PHONE, withChromium } from "../support/browser.js";
import { makeFlights, toCsv } from "../support/flights.js";
import { folder, load } from "../support/lakes.js";
import { eventually } from "../support/program.js";

const open = withChromium();
const FLIGHTS = makeFlights(480);
/** Each hub, with its neighbours. */
const HUBS = { ORD: ["MDW", "MKE"], LAX: ["BUR", "LGB", "SNA"], DFW: ["DAL"], JFK: ["LGA", "EWR", "HPN"] };
let server;
let copy;

beforeAll(async () => {
  const lines = Object.entries(HUBS).flatMap(([hub, neighbours]) =>
    [hub, hub, ...neighbours].map((origin, at) => `2008-03-01,${at},${origin},ATL,0,0,0\n`),
  );
  const stormy = "flightdate,carrier,flight,origin,dest,cancelled\n2008-04-01,AA,1,JFK,ATL,1\n";
  const unnamed = `flightdate,flight,origin,dest,depdelay,arrdelay,cancelled\n${lines.join("")}`;
  const lake = await load([toCsv(FLIGHTS), unnamed, stormy]);
  server = await serveDashboard(lake, { host: "127.0.0.1", port: 0 });
  copy = pathToFileURL(await writeDashboard(lake, folder(), {})).href;
});
afterAll(() => server?.close());

const visit = (hash, options) => open(`${server.url}/#/${hash}`, options);

test.each([
  ["routes", {}],
  ["routes", PHONE],
  ["delays", {}],
])("on the map of %s, a click on an airport chooses it and not a neighbour (%#)", async (name, options) => {
  const page = await visit(name, options);
  for (const code of [...Object.keys(HUBS), "MDW", "LGA"]) {
    await page.locator(`circle[data-tip^=${code}]`).first().click();
    await page.waitForURL(new RegExp(`origin=${code}$`));
    await page.getByRole("button", { name: "Clear" }).click();
    await page.waitForURL((url) => !url.hash.includes("?"));
    await drawn(page);
  }
});

test("a date that is emptied, even in part, stops filtering", async () => {
  const page = await visit("delays?from=2008-03-01&to=2008-03-01");
  expect(await figure(page, "Flights")).toBe("17");
  await page.focus("#from");
  await page.keyboard.press("Backspace");
  await eventually(async () => expect(await figure(page, "Flights")).toBe("497"));

  await page.locator("h1").click();
  expect(await page.innerText("#filter-hint")).toBe("From is not a whole date, so it is not applied.");
});

test("From after To gets a hint", async () => {
  const page = await visit("routes?from=2008-02-01&to=2008-01-01");
  expect(await page.innerText("#filter-hint")).toBe("From is after To, so no flight matches.");
});

test("a code in lower case filters as it does in upper case", async () => {
  const page = await visit("routes?origin=den");
  const own = FLIGHTS.filter(({ origin }) => origin === "DEN");
  expect([await page.inputValue("#origin"), await figure(page, "Flights in the lake now")]).toEqual([
    "DEN",
    `${own.length}`,
  ]);
});

test("a static copy shows only the parts of a filter that it applies", async () => {
  const shown = async (hash) => {
    const page = await open(`${copy}#/${hash}?from=2008-01-03&carrier=AA&origin=DEN`);
    return Promise.all(["from", "carrier", "origin"].map((name) => page.inputValue(`#${name}`)));
  };
  expect([await shown("routes"), await shown("delays")]).toEqual([
    ["", "", "DEN"],
    ["", "", ""],
  ]);
});

test("flights with no carrier, or that were all cancelled, are said to be so", async () => {
  const unnamed = await visit("routes?from=2008-03-01&to=2008-03-01");
  expect(await cardOf(unnamed, "Gain by carrier").innerText()).toContain("have no uniquecarrier");
  const cancelled = await visit("delays?from=2008-04-01");
  expect(await cardOf(cancelled, "Share late by hour").innerText()).toContain("were cancelled");
});

test("the page's definition of gain gives its figures", async () => {
  const page = await visit("routes");
  const [least, most, early, late] = (await page.innerText("h1 + p")).match(/\d+/g).map(Number);
  expect(
    `depdelay > ${least} AND depdelay < ${60 * most} AND arrdelay > ${-60 * early} AND arrdelay < ${60 * late}`,
  ).toBe(GAIN_FILTER);
});
