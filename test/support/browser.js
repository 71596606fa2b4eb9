import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { afterAll, beforeAll, expect, onTestFinished } from "vitest";
import { launchChromium } from "./chromium.js";
import { eventually } from "./program.js";

const AXE = readFileSync(createRequire(import.meta.url).resolve("axe-core/axe.min.js"), "utf8");

/** Opens a page, and waits until it is drawn. The test fails on any console error, outside request or injected script. */
async function openPage(browser, address, { expectedErrors = /^$/, ...options } = {}) {
  const page = await browser.newPage({ viewport: { width: 1280, height: 900 }, ...options });
  const faults = [];
  const isFault = (message) => ["error", "warning"].includes(message.type()) && !expectedErrors.test(message.text());
  page.on("console", (message) => isFault(message) && faults.push(message.text()));
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("request", (request) => request.url().startsWith(new URL(".", address).href) || faults.push(request.url()));
  onTestFinished(async () => {
    expect([faults, await page.evaluate(() => window.hacked)]).toEqual([[], undefined]);
    await page.close();
  });
  await page.goto(address);
  await drawn(page);
  return page;
}

export function drawn(page) {
  return eventually(async () =>
    expect([await page.locator("h1").count(), await page.locator("[aria-busy]").count()]).toEqual([1, 0]),
  );
}

export const PHONE = { viewport: { width: 360, height: 740 }, colorScheme: "dark" };

/** It passes axe-core, shows no hole in its data, and has nothing beyond the edge of the window or of a table. */
export async function expectSound(page) {
  await page.evaluate(AXE);
  const { violations } = await page.evaluate(() => window.axe.run({ preload: false }));
  expect(violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`)).toEqual([]);
  expect(await page.innerText("main")).not.toMatch(/NaN|undefined|null\b(?!:)/);
  const clipped = () =>
    [...document.querySelectorAll("html, .scroll")].filter((it) => it.scrollWidth > it.clientWidth).map((it) => it.id);
  expect(await page.evaluate(clipped)).toEqual([]);
}

export const cardOf = (page, title) =>
  page.locator(".card", { has: page.getByRole("heading", { name: title }) }).first();

export const figure = (page, label) =>
  page
    .locator(".figures > div", { has: page.getByText(label, { exact: true }) })
    .locator("dd")
    .innerText();

/** Waits until the page says that it is `live`, `working`, `paused` or `lost`. */
export const stands = (page, state) => page.locator(`.status-bar[data-state=${state}]`).waitFor();

/** Starts Chromium for the tests of a file. The function that it gives opens a page. */
export function withChromium() {
  let browser;
  beforeAll(async () => {
    browser = await launchChromium();
  });
  afterAll(() => browser?.close());
  return Object.assign((address, options) => openPage(browser, address, options), {
    newContext: () => browser.newContext(),
  });
}
