import { cpSync, readFileSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { pathToFileURL } from "node:url";
import { beforeAll, describe, expect, test } from "vitest";
import { train } from "#dist/model/train";
import { dataScript } from "#dist/server/page/copy-data";
import { writeDashboard } from "#dist/server/static-copy";
import { cardOf, PHONE, withChromium } from "../support/browser.js";
import { makeFlights, toCsv } from "../support/flights.js";
import { folder, load } from "../support/lakes.js";

// Every chart is drawn from a static copy whose values have been made odd.

const open = withChromium();
let copy;

beforeAll(async () => {
  const planes = "tailnum,year,model\nN100FL,1999,A\nN101FL,2003,A\n";
  const hours = Array.from({ length: 24 }, (_, hour) => `JFK,2008,1,1,${hour},${hour},${hour / 2},${hour / 100}\n`);
  const weather = `origin,year,month,day,hour,wind_speed,visib,precip\n${hours.join("")}`;
  const lake = await load([`${toCsv(makeFlights(2400))}not a flight\n`, planes, weather]);
  for (const recipe of ["gain", "late-boost"]) await train(lake, recipe, recipe === "gain" ? {} : { trees: 3 });
  copy = dirname(await writeDashboard(lake, folder(), {}));
});

/** Opens a page of the copy, with each list of rows that a chart is drawn from changed. */
async function visitWith(change, hash) {
  const window = {};
  new Function("window", readFileSync(join(copy, "data.js"), "utf8"))(window);
  const data = window.FLIGHTLAKE;
  for (const report of Object.values(data.reports)) report.rows = change(report.rows);
  for (const model of data.models) {
    for (const split of Object.keys(model.deciles)) model.deciles[split] = change(model.deciles[split]);
    model.carriers = change(model.carriers);
    model.importance &&= change(model.importance);
    model.test.calibration &&= change(model.test.calibration);
  }
  data.gains.gain = change(data.gains.gain);

  const place = folder();
  cpSync(copy, place, { recursive: true });
  writeFileSync(join(place, "data.js"), dataScript(data));
  return open(`${pathToFileURL(join(place, "index.html"))}#/${hash}`, PHONE);
}

const IS_MEASURE = /^(mean_|actual$|predicted$)|share$/;
const withMeasures = (value) => (rows) =>
  rows.map((row) =>
    Object.fromEntries(Object.entries(row).map(([key, own]) => [key, IS_MEASURE.test(key) ? value : own])),
  );

const CHANGES = {
  "all zeros": withMeasures(0),
  "one value": (rows) => withMeasures(0.22080208)(rows.slice(0, 1)),
  nulls: withMeasures(null),
  "no rows": () => [],
};

/** The titles of the marks that are bars with an area, and the texts on the charts. */
const readCharts = (page) =>
  page.evaluate(() => ({
    bars: [...document.querySelectorAll(".chart :is(rect, path)[data-tip]")]
      .filter((bar) => bar.getBBox().width * bar.getBBox().height > 0)
      .map((bar) => `${bar.closest(".chart").dataset.key}: ${bar.dataset.tip}`),
    texts: [...document.querySelectorAll(".chart text, [data-tip]")].map((it) => it.dataset.tip ?? it.textContent),
  }));

/** The charts whose marks stand for something other than the measures. */
const OF_COUNTS = /^(Departure against arrival|Correlations|Loadings|Shared destinations|Rejects)/;

describe.each(Object.keys(CHANGES))("with %s", (kind) => {
  test.each(["routes", "delays", "models?model=gain", "models?model=late-boost", "lake"])(
    "%s is true to them",
    async (hash) => {
      const page = await visitWith(CHANGES[kind], hash);
      const { bars, texts } = await readCharts(page);
      expect(await page.innerText("main")).not.toMatch(/NaN|undefined|Infinity|could not be drawn|Cannot read/);
      expect(texts.filter((text) => /NaN|null|undefined|\.\d{5}/.test(text))).toEqual([]);
      if (kind !== "one value") expect(bars.filter((bar) => !OF_COUNTS.test(bar))).toEqual([]);
      if (kind === "nulls" && hash === "delays")
        expect(texts.filter((text) => /(: |departure |arrival )0\.0\b/.test(text))).toEqual([]);
    },
  );
});

test("on a phone, the weather's labels keep their numbers", async () => {
  const page = await visitWith((rows) => rows, "delays");
  const texts = await cardOf(page, "by weather").locator("svg text").allTextContents();
  expect(texts).toContain("visibility 1 to 3 miles");
  expect(texts.join()).not.toContain("…");
});
