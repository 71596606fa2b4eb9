import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { openLake } from "#dist/index";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { rollBack } from "#dist/model/registry/versions";
import { train } from "#dist/model/train";
import { serveDashboard } from "#dist/server/server";
import { promote } from "#dist/transform/promote";
import { cardOf, drawn, expectSound, figure, stands, withChromium } from "../support/browser.js";
import { aeroApiFlight, aeroApiPages, pollFile, standIn } from "../support/feeds.js";
import { makeFlights, toCsv } from "../support/flights.js";
import { file, folder, load } from "../support/lakes.js";
import { eventually, start } from "../support/program.js";

const open = withChromium();
const FIRST = toCsv(makeFlights(600));
/** A day of 48 more flights, in June. */
const dayOf = (day) => toCsv(makeFlights(48, { seed: day, from: `2008-06-0${day}` }));

async function visit(lake, hash, options) {
  const server = await serveDashboard(await Lake.open(lake.store.location), { host: "127.0.0.1", port: 0 });
  onTestFinished(server.close);
  return open(`${server.url}/#/${hash}`, { expectedErrors: /ERR_CONNECTION/, ...options });
}

const go = (page, name) => page.getByRole("link", { name, exact: true }).click();
const shows = (page, flights) => page.locator("footer", { hasText: `${flights} flights` }).waitFor();

test("each page of an empty lake names the next step for that lake, and fills as it is taken", async () => {
  const lake = await Lake.open(join(folder(), "Jo's lake"));
  const page = await visit(lake, "live");
  const quoted = `--lake '${lake.store.location.replaceAll("'", "'\\''")}'`;
  expect(await page.innerText(".empty")).toContain(`flightlake serve --watch FOLDER ${quoted}`);
  for (const name of ["Lake", "Models", "Delays", "Routes"]) {
    await go(page, name);
    await eventually(async () => expect(await page.title()).toContain(name));
    expect(await page.innerText(".empty")).toContain(`flightlake run YOUR-FILES ${quoted}`);
  }
  await expectSound(page);

  await ingest(lake, [file(FIRST)]);
  await page.getByText(`flightlake promote ${quoted}`).waitFor();
  await promote(lake);
  await page.locator("circle[data-tip^=JFK]").waitFor();
  expect(await page.locator("#origin option").allInnerTexts()).toContain("JFK");
  await page.getByText(`flightlake train gain ${quoted}`).waitFor();
});

test("the Lake page's rejects are those that it counts, as they come", async () => {
  const lake = await load(FIRST);
  const page = await visit(lake, "lake");
  await page.getByText("No record has been rejected").waitFor();

  await load(`${dayOf(1)}not a flight\n`, {}, lake);
  await cardOf(page, "Examples of rejects").getByText("not a flight").waitFor();
  expect(await figure(page, "Rejected")).toBe("1");
});

test("a page's figures stay those of one version until it has all of the next, and it says that it is working", async () => {
  const lake = await load(FIRST);
  const page = await visit(lake, "routes");
  const both = async () => [await figure(page, "Flights in the lake now"), await figure(page, "Left late")];
  const before = await both();

  let release;
  const held = new Promise((resolve) => (release = resolve));
  await page.route(/reports\/carriers/, (route) => held.then(() => route.continue()));
  const asked = page.waitForRequest(/reports\/carriers/);
  await load(dayOf(1), {}, lake);
  await asked;
  await stands(page, "working");
  expect(await both()).toEqual(before);

  release();
  await stands(page, "live");
  const leftLate = makeFlights(48, { seed: 1, from: "2008-06-01" }).filter(({ depdelay }) => depdelay > 15);
  expect(await both()).toEqual(["648", String(Number(before[1]) + leftLate.length)]);
});

test("Models follows a rollback, and outlives a damaged old version", async () => {
  const lake = await load(FIRST);
  for (let version = 1; version <= 3; version++) await train(lake, "gain");
  writeFileSync(join(lake.store.location, "models/gain/1/model.json"), "{");
  const page = await visit(lake, "models");
  expect(await page.innerText("main")).toMatch(/cannot be read: .*models.gain.1.model\.json/);
  const standings = () => cardOf(page, "Versions").locator("td[data-title=Standing]").allInnerTexts();
  expect(await standings()).toEqual(["In use", "Not in use"]);

  await rollBack(lake, "gain");
  await eventually(async () => expect(await standings()).toEqual(["Not in use", "In use, and pinned"]));
});

test("eight tabs follow the lake, and notice a server that hangs", async () => {
  const lake = await load(FIRST);
  const server = start(["dashboard", "--lake", lake.store.location, "--port", "0", "--json"]);
  const { url } = await eventually(() => JSON.parse(server.stdout));
  const context = await open.newContext();
  onTestFinished(() => context.close());
  const tabs = await Promise.all(Array.from({ length: 8 }, () => context.newPage()));
  await Promise.all(tabs.map((tab) => tab.goto(`${url}/#/models`)));
  await load(dayOf(1), {}, lake);
  await Promise.all(tabs.map((tab) => shows(tab, 648)));

  server.child.kill("SIGSTOP");
  await Promise.all(tabs.map((tab) => stands(tab, "lost"))).finally(() => server.child.kill("SIGCONT"));
  await Promise.all(tabs.map((tab) => stands(tab, "live")));
});

test("a redraw keeps a tooltip, opened numbers and the keyboard's focus", async () => {
  const lake = await load(FIRST);
  const page = await visit(lake, "delays");
  const carriers = cardOf(page, "Share late by carrier");
  await carriers.getByText("Show the numbers").click();
  await carriers.getByRole("link", { name: "DL" }).focus();
  await carriers.locator("rect[data-tip^=UA]").hover();

  await load(dayOf(1), {}, lake);
  await shows(page, 648);
  expect(await carriers.locator(".readout").innerText()).toMatch(/^UA: /);
  expect(await page.locator(":focus").innerText()).toBe("DL");
});

test("a redraw waits for a click", async () => {
  const lake = await load(FIRST);
  const page = await visit(lake, "routes");
  await page.locator("circle[data-tip^=DEN]").hover();
  const redrawn = page.waitForResponse(/reports\/carriers/);
  await load(dayOf(1), {}, lake);
  await page.mouse.down();
  await redrawn;
  await page.waitForResponse(/page\/state/);
  await page.mouse.up();
  await page.waitForURL(/origin=DEN/);
});

test("a redraw keeps what is being typed", async () => {
  const lake = await load(FIRST);
  await train(lake, "gain");
  const page = await visit(lake, "models");
  await page.fill("[name=depdelay]", "");
  await page.keyboard.type("12");

  await load(dayOf(1), {}, lake);
  await shows(page, 648);
  await page.keyboard.type("3");
  expect(await page.inputValue("[name=depdelay]")).toBe("123");
});

test("a pause holds through a change of filter and of page", async () => {
  const lake = await load(FIRST);
  const page = await visit(lake, "routes");
  await page.getByRole("button", { name: "Pause" }).click();
  await load(dayOf(1), {}, lake);
  await page.selectOption("#carrier", "AA");
  await page.waitForURL(/carrier=AA/);
  await go(page, "Delays");
  await page.waitForResponse(/page\/state/);
  await drawn(page);
  expect([await figure(page, "Flights"), await page.innerText(".connection")]).toEqual(["150", "Paused"]);

  await page.getByRole("button", { name: "Go on" }).click();
  await eventually(async () => expect(await figure(page, "Flights")).toBe("162"));
});

test("Lake shows when each source last answered, its errors and its budget", async () => {
  const lake = await load(FIRST);
  const service = await standIn(aeroApiPages([aeroApiFlight(1)], 5));
  const polling = await openLake(lake.store.location);
  onTestFinished(() => polling.close());
  const path = pollFile(service, "budget: 50\n");
  await polling.poll(path, { once: true });
  const page = await visit(lake, "lake");
  const rows = () => cardOf(page, "Sources").locator("tbody tr").allInnerTexts();
  expect(await rows()).toEqual([
    expect.stringMatching(/^files\t.*seconds? ago/),
    expect.stringMatching(/^poll:ord\tPolled every 5 minutes\t\d+ seconds? ago\t\d+ seconds? ago\t1 of 50 requests$/),
  ]);

  service.answer = (_, response) => response.writeHead(403).end();
  await polling.poll(path, { once: true });
  await eventually(async () => expect((await rows())[1]).toMatch(/Its last poll failed.*2 of 50 requests.*403/s));
  await expectSound(page);
});
