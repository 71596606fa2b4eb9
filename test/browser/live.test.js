import { existsSync, readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Lake } from "#dist/lake/lake";
import { minutesOfClock } from "#dist/schemas/values";
import { cardOf, expectSound, figure, PHONE, stands, withChromium } from "../support/browser.js";
import { forecastLake } from "../support/forecasts.js";
import { folder, rows } from "../support/lakes.js";
import { eventually, start } from "../support/program.js";
import { drop, eventsOf, januaryLake, startServer, TWO_DAYS } from "../support/serving.js";

const open = withChromium();
const onClock = (clock, delay) =>
  new Date(60_000 * (minutesOfClock(clock) + Math.round(delay))).toISOString().slice(11, 16);
const minuteOf = (time) => Date.parse(`2008-02-01T${time}Z`) / 60_000;

test("the Live page follows a flight from its prediction to its outcome, and says when the server has gone", async () => {
  const [lake, incoming] = [await januaryLake(), folder()];
  const events = await eventsOf(TWO_DAYS);
  const server = await startServer(lake, ["--watch", incoming]);
  const page = await open(`${server.url}/`, {
    expectedErrors: /ERR_(CONNECTION|INCOMPLETE|EMPTY)|status of 503/,
  });
  await page.getByText("No record has told of a time yet").waitFor();

  drop(
    incoming,
    events.filter(({ time }) => time <= minuteOf("15:00")),
  );
  const link = cardOf(page, "In the air").locator("tbody a").first();
  await link.focus();
  const name = await link.innerText();
  const [stored] = await rows(
    lake,
    `FROM predictions WHERE model = 'delay-boost' AND flightdate = '2008-02-01' AND flightnum = ${name.split(" ")[1]}`,
  );
  const { crsarrtime } = TWO_DAYS.find(({ flightnum }) => flightnum === stored.flightnum);
  const at = (delay) => onClock(crsarrtime, delay);
  const predicted = `${at(0)}\t${at(stored.prediction)}\t${at(stored.low)} to ${at(stored.high)}`;
  expect(await cardOf(page, "In the air").locator("tbody tr").first().innerText()).toContain(predicted);

  await page.keyboard.press("Enter");
  const story = page.locator("#story");
  await story.getByText("Why delay-boost said").waitFor();
  expect(await story.innerText()).toMatch(/In the timetable for.*The aircraft is.*Left the gate at.*Took off at/s);

  drop(
    incoming,
    events.filter(({ time }) => time > minuteOf("15:00") && time <= minuteOf("16:30")),
  );
  await story.getByText(/Reached the gate at/).waitFor();
  await cardOf(page, "Today's accuracy").getByText("delay-boost", { exact: true }).waitFor();
  await page.getByRole("button", { name: "Pause" }).click();
  await expectSound(page);

  const phone = await open(`${page.url()}&origin=JFK`, { ...PHONE, expectedErrors: /ERR_|status of 503/ });
  await phone.getByText("Why delay-boost said").waitFor();
  await phone.getByRole("button", { name: "Pause" }).click();
  await expectSound(phone);
  expect(
    new Set(
      await phone.locator("td[data-title=Route]").evaluateAll((all) => all.map((it) => it.textContent.slice(0, 3))),
    ),
  ).toEqual(new Set(["JFK"]));

  await page.getByRole("button", { name: "Go on" }).click();
  await server.stop();
  await stands(page, "lost");
  await startServer(lake, ["--port", new URL(server.url).port]);
  await stands(page, "live");
});

test("a flight is found by name, and its card has its forecast as a time, how that narrowed, why, and its records", async () => {
  const [lake, incoming] = [await forecastLake(), folder()];
  const flight = TWO_DAYS.find((it) => it.origin === "JFK" && it.crsdeptime > 1100 && it.airtime > 90 && !it.cancelled);
  const name = `${flight.uniquecarrier} ${flight.flightnum}`;
  const events = await eventsOf(TWO_DAYS);
  const own = events.filter(({ key }) => key.startsWith(`2008-02-01/${name.replace(" ", "/")}/`));
  const server = await startServer(lake, ["--watch", incoming]);
  let sent = -Infinity;
  const playUntil = async (event) => {
    const until = own.find((it) => it.event === event).time;
    drop(
      incoming,
      events.filter(({ time }) => time > sent && time <= until),
    );
    sent = until;
    await server.reaches(until);
  };
  await playUntil("boarding");
  const page = await open(`${server.url}/`, { expectedErrors: /ERR_|status of 503/ });

  await page.getByLabel("Find a flight").pressSequentially(name.toLowerCase());
  await cardOf(page, `Found: ${name}`).getByRole("link", { name }).first().click();
  const story = page.locator("#story");
  await story.getByText("In the timetable for").click();
  await playUntil("airborne");
  await story.locator("[data-tip*=airborne]").waitFor();
  expect(await story.innerText()).toContain(own[0].text);
  expect(await story.locator("[data-tip*=boarding]").count()).toBe(1);

  const [forecast] = await (await server.get(`/api/forecasts?flightnum=${flight.flightnum}&to=2008-02-01`)).json();
  const expected = onClock(flight.crsarrtime, forecast.arrdelay_p50);
  await eventually(async () => expect(await figure(page, "Expected")).toBe(expected));
  const reasons = await story
    .locator("[data-key='The reasons'] [data-tip]")
    .evaluateAll((all) => all.map((it) => it.dataset.tip));
  expect(reasons.join()).not.toContain("_");
  const minutes = reasons.map((reason) => Number(reason.split(": ")[1].replace("−", "-")));
  expect(Math.abs(minutes.reduce((sum, it) => sum + it) - forecast.arrdelay_p50)).toBeLessThan(0.4);

  await story.getByRole("link", { name: "Close" }).press("Enter");
  await eventually(async () => expect(await page.locator(":focus").innerText()).toBe(name));

  await page.getByLabel("Find a flight").fill("jfk");
  const localTime = new Date((sent - 300) * 60_000).toISOString().slice(11, 16);
  await cardOf(page, "Arrivals at JFK").getByText(`It is ${localTime} at JFK`).waitFor();
  const departures = cardOf(page, "Departures from JFK");
  await departures.getByText(/Show all/).click();
  expect(await departures.locator("tr", { hasText: "In the air" }).allInnerTexts()).toContainEqual(
    expect.stringContaining(
      `${name}\tJFK → ${flight.dest}\tIn the air\t${onClock(flight.crsdeptime, 0)}\t${onClock(flight.deptime, 0)}`,
    ),
  );
  await page.getByRole("button", { name: "Pause" }).click();
  await expectSound(page);
});

test("the demo has flights moving, says that it is a replay, and leaves no lake behind", async () => {
  const cwd = folder();
  const demo = start(["demo", "--port", "0", "--json", "--quiet"], { cwd });
  const { url, lake } = await eventually(() => JSON.parse(demo.stdout), 240_000);
  const page = await open(url, { expectedErrors: /ERR_/ });
  await page.getByText("This is a replay").waitFor();
  await cardOf(page, "Next departures")
    .getByText(/\d:\d\d to \d/)
    .first()
    .waitFor();
  const clock = () => page.locator(".figures dd").first().innerText();
  const before = await clock();
  await eventually(async () => expect(await clock()).not.toBe(before));
  expect(await rows(await Lake.open(lake), "FROM flights WHERE flightdate = '2013-12-31'")).toEqual([]);
  await eventually(async () => {
    const forecasts = await fetch(new URL("/api/forecasts", url));
    expect(await forecasts.text()).toContain('"phase":"airborne"');
  });

  expect(await demo.stop("SIGINT")).toMatchObject({ code: 0, stderr: "" });
  expect([existsSync(lake), readdirSync(cwd)]).toEqual([false, []]);
});
