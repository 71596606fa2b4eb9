import { expect, test } from "vitest";
import { collect } from "#dist/engine/engine";
import { withLocalEngine } from "#dist/engine/open";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { eventText } from "#dist/live/replay/flight-events";
import { replay } from "#dist/live/replay/replay";
import { ALL_REPORTS } from "#dist/model/evaluation/reports";
import { FEATURES } from "#dist/model/features/feature-list";
import { predict } from "#dist/model/prediction/predict";
import { train } from "#dist/model/train";
import { maintain } from "#dist/operations/maintain";
import { verify } from "#dist/operations/verify";
import { report } from "#dist/query/reports/report";
import { SILENT } from "#dist/runtime/progress";
import { whyNotColumnName } from "#dist/schemas/names";
import { gatherCopy } from "#dist/server/page/copy-data";
import { promote } from "#dist/transform/promote";
import { compact } from "#dist/transform/write/compact";
import { isLookForFolds } from "../support/faulty-store.js";
import { AIRPORTS, CARRIERS, COLUMNS, makeFlights, toCsv, withWheels } from "../support/flights.js";
import { addToSchema, counts, file, folder, load, rows } from "../support/lakes.js";
import { eventually } from "../support/program.js";
import { DELAYS_SCHEMA, delayedFlights, GATE, HOLIDAYS, lakeWith, WITH_OWN } from "../support/schemas.js";
import { drop, inPieces, startServer, untilPromoted } from "../support/serving.js";

async function eventsBy(lake, csv) {
  const events = [];
  await replay([file(csv)], { lake }, async (batches) => {
    for await (const batch of batches) events.push(...batch.map((event) => ({ ...event, text: eventText(event) })));
  });
  return events;
}

test("serve scores a feed by custom features as predict does, from a schema that came while it ran", async () => {
  const flights = delayedFlights(21, 48);
  const [past, holiday] = [flights.slice(0, 20 * 48), flights.slice(20 * 48)];
  const lake = await load(toCsv(past, WITH_OWN));
  const incoming = folder();
  const server = await startServer(lake, ["--watch", incoming]);

  await addToSchema(lake, DELAYS_SCHEMA);
  drop(incoming, "day,name\n2008-01-01,Holiday\n2008-01-21,Holiday\n", "csv");
  await eventually(async () => expect((await counts(lake, "holidays")).modelled).toBe(2));
  await promote(lake, { rebuild: true });
  const own = { addFeatures: ["gate", "holidays.name", "sold"], test: "false" };
  await train(lake, "delay-departure", { ...own, name: "linear" });
  await train(lake, "delay-boost", { ...own, name: "trees", trees: 10 });

  const events = await eventsBy(lake, toCsv(holiday, WITH_OWN));
  const ofFirst = events.filter(({ key }) => key === events[0].key).map(({ text }) => JSON.parse(text));
  expect(ofFirst.slice(0, 2).map(({ event, gate }) => [event, gate])).toEqual([
    ["scheduled", undefined],
    ["boarding", holiday[0].gate],
  ]);
  for (const piece of inPieces(events, 3)) drop(incoming, piece);

  for (const model of ["linear", "trees"]) {
    const stored = () => rows(lake, `SELECT prediction FROM predictions WHERE model = '${model}' ORDER BY uuid`);
    await eventually(async () => expect(await stored()).toHaveLength(holiday.filter((it) => !it.cancelled).length));
    await server.reaches(events.at(-1).time);
    await untilPromoted(lake);
    const afterwards = await predict(lake, model, { where: "dayofmonth = 21 AND NOT cancelled" }, collect);
    expect(await stored()).toEqual(afterwards.map(({ prediction }) => ({ prediction: expect.closeTo(prediction, 8) })));

    const flight = {
      flightdate: "2008-01-21",
      origin: "JFK",
      dest: "ATL",
      crsdeptime: 900,
      depdelay: 5,
      gate: "B'2",
      sold: 104,
    };
    const [expected] = await predict(lake, model, { flight }, collect);
    expect((await server.post({ model, flight })).body.prediction).toBeCloseTo(expected.prediction, 8);
  }
  expect(await server.metric('answers_total{from="memory"}')).toBe(2);
});

// Names that our own SQL gives to its working columns, tables and results.
const OUR_WORDS =
  `id name code lat lon model version note moment expected scheduled planned departed arrived heading trip
  sector cell midnight leaves lands late flights hour total k n t f g y w l c good outcome pred fold rule band place
  description seats iata temp p_year p_model o_code o_lat x_depdelay own_origin usual_time actual label
  earliest by_clock level_origin value text source line file first last records minutes`.split(/\s+/);

test("custom columns that are named as our working columns change no report, model or replay", async () => {
  const names = OUR_WORDS.filter((name) => !Object.hasOwn(FEATURES, name));
  const flights = makeFlights(30 * 48);
  const own = (at) => Object.fromEntries(names.map((name, place) => [name, (at * (place + 3)) % 7]));
  const csv = toCsv(
    flights.map((flight, at) => ({ ...flight, ...own(at) })),
    [...COLUMNS, ...names],
  );
  const declare = (some) => `{ columns: { ${some.map((name) => `${name}: { type: int, knownAt: schedule }`)} } }`;
  const forLookups = declare(["origin", "dest", "flights", "late", "arrdelay", "place_year"]);
  const lakes = [
    await Lake.open(folder()),
    await lakeWith(
      `flights: ${declare(names)}\nairports: ${forLookups}\ncarriers: ${forLookups}\nplanes: ${forLookups}`,
    ),
  ];

  const outcomes = [];
  for (const lake of lakes) {
    await load(
      [
        csv,
        AIRPORTS,
        CARRIERS,
        "tailnum,year,seats\nN100FL,2001,150\n",
        "origin,year,month,day,hour,temp\nJFK,2008,1,2,6,30\n",
      ],
      {},
      lake,
    );
    const outcome = { times: await rows(lake, "SELECT * EXCLUDE uuid FROM flight_times ORDER BY ALL") };
    for (const name of Object.keys(ALL_REPORTS).filter((it) => it !== "quality"))
      outcome[name] = await report(lake, name, {}, SILENT, ALL_REPORTS);
    for (const recipe of ["delay", "late", "delay-boost"]) {
      await train(lake, recipe, { trees: recipe === "delay-boost" ? 5 : undefined });
      const flight = { origin: "JFK", dest: "ATL", crsdeptime: 900, depdelay: 5, taxiout: 9, uniquecarrier: "AA" };
      outcome[recipe] = await predict(lake, recipe, { flight }, collect);
    }
    outcome.airports = (await gatherCopy(lake, {}, SILENT)).airports;
    outcome.events = (await eventsBy(lake, csv)).map(({ event, time }) => `${event} ${time}`);
    outcomes.push(JSON.parse(JSON.stringify(outcome, (_, it) => (typeof it === "number" ? +it.toPrecision(8) : it))));
  }
  expect(outcomes[1]).toEqual(outcomes[0]);

  const [, lake] = lakes;
  for (const recipe of ["delay-departure", "delay-boost"]) {
    const { inputs } = await train(lake, recipe, {
      addFeatures: names,
      trees: recipe === "delay-boost" ? 2 : undefined,
    });
    expect(inputs.map(({ name }) => name)).toEqual(expect.arrayContaining(["id", "moment", "y", "pred"]));
    expect(await predict(lake, recipe, { where: "dayofmonth = 9" }, collect)).toHaveLength(48);
  }
  expect((await report(lake, "quality")).rows).toContainEqual(expect.objectContaining({ column: "total", nulls: 0 }));
});

test("every keyword of DuckDB that we allow as a name works as a column and as a table", async () => {
  const keywords = await rows(await lakeWith(GATE), "SELECT keyword_name AS name FROM duckdb_keywords() ORDER BY 1");
  const taken = ["day", "month", "year", "event", "target", "split"];
  const names = keywords.map(({ name }) => name).filter((name) => !whyNotColumnName(name) && !taken.includes(name));
  expect(names.length).toBeGreaterThan(300);

  for (const some of inPieces(names, 4)) {
    const columns = some.map((name) => `${name}: { type: int }`);
    const lake = await lakeWith(`${some[0]}: { key: [${some.slice(0, 2)}], columns: { ${columns} } }`);
    const record = Object.fromEntries(some.map((name, at) => [name, at]));
    await load(toCsv([record, { ...record, [some[2]]: "1e1" }], some), {}, lake);
    expect(await rows(lake, `SELECT ${some} FROM "${some[0]}"`)).toEqual([{ ...record, [some[2]]: 10 }]);
  }
});

const gated = (flights) =>
  toCsv(
    flights.map((flight) => ({ ...flight, gate: "B7" })),
    [...COLUMNS, "gate"],
  );

/** A lake whose store runs `meanwhile` once, before its nth operation. */
async function interruptedAt(place, nth, meanwhile) {
  const { store } = await Lake.open(place);
  const state = { operations: 0, interrupted: false };
  const methods = ["get", "put", "create", "move", "upload", "size"];
  const watched = new Proxy(store, {
    get(target, name) {
      const value = Reflect.get(target, name);
      if (typeof value !== "function") return value;
      if (!methods.includes(name)) return value.bind(target);
      return async (...args) => {
        if (!isLookForFolds(name, args[0]) && state.operations++ === nth) {
          state.interrupted = true;
          await meanwhile();
        }
        return value.apply(target, args);
      };
    },
  });
  return { lake: await Lake.open(watched), state };
}

test.each([
  ["promotion", (lake) => promote(lake)],
  ["maintenance", (lake) => maintain(lake)],
])("a %s loses nothing to another writer that adds columns at any point of it", async (_, work) => {
  const flights = makeFlights(6).map(withWheels);
  let tried = 0;
  for (let nth = 0; ; nth += 5) {
    const first = await load(toCsv(flights.slice(0, 2)));
    await load(toCsv(flights.slice(2, 4)), {}, first);
    await ingest(first, [file(toCsv([{ ...flights[0], distance: 1 }]))]);
    const place = first.store.location;
    const { lake, state } = await interruptedAt(place, nth, async () => {
      const other = await Lake.open(place);
      await addToSchema(other, GATE + HOLIDAYS);
      await load([gated(flights.slice(1, 5)), "day,name\n2008-01-01,New Year\n"], {}, other);
      await ingest(other, [file(toCsv([{ ...flights[5], gate: "C1" }], [...COLUMNS, "gate", "wheelsoff"]))]);
    });
    await work(lake);
    if (!state.interrupted) break;

    tried++;
    await promote(lake);
    const sql =
      "SELECT count(*) AS flights, count(gate) AS gates, count(wheelsoff) AS wheels, min(distance) AS miles FROM flights";
    expect(await rows(lake, sql), `before operation ${nth}`).toEqual([{ flights: 6, gates: 5, wheels: 1, miles: 1 }]);
    expect((await verify(lake)).problems).toEqual([]);
  }
  expect(tried).toBeGreaterThan(8);
});

test("an engine from before a column compacts nothing, since it would drop that column's values", async () => {
  const flights = makeFlights(4);
  const lake = await load(toCsv(flights.slice(0, 2)));
  await withLocalEngine(lake, "bounded", async (engine) => {
    const other = await Lake.open(lake.store.location);
    await addToSchema(other, GATE);
    await load(gated(flights.slice(2)), {}, other);
    expect(await compact(lake, engine, "flights")).toEqual({ from: 0, into: 0 });
  });
  expect(await maintain(lake)).toMatchObject({ compacted: 2 });
  expect(await rows(lake, "SELECT count(gate) AS gates FROM flights")).toEqual([{ gates: 2 }]);
});
