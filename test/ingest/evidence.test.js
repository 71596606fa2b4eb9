import { expect, test } from "vitest";
import { mayBeReadable } from "#dist/ingest/detect/evidence/readable";
import { flights } from "#dist/schemas/flights";
import { file, load, rows } from "../support/lakes.js";
import { cli, succeed } from "../support/program.js";

const TEXTS = [
  ...[
    "1",
    "-4",
    "−4",
    "+7",
    "(4)",
    "4-",
    "1.0",
    "1.5",
    "1,234",
    "1.500",
    "1 234",
    "1e3",
    "2.5e1",
    ".0",
    "soon",
    "true",
    "N",
    "Feb",
    "june",
  ],
  ...[
    "7:30",
    "07:30:00",
    "7:30 PM",
    "2008-01-01 07:30:00",
    "2008-01-01T07:30-05:00",
    "2008-01-01T07:30Z",
    "0 days 07:30:00",
    "07:30:12.5",
    "-00:04:00",
    "P0DT0H12M0S",
    "0.3125",
    "6.9E-4",
  ],
  ...[
    "2008-03-04",
    "20080304",
    "20080304.0",
    "13/4/08",
    "4.13.2008",
    "4-Mar-2008",
    "Tue, Mar 4th, 2008",
    "39511",
    "39511.5",
  ],
  ...["1204588800", "1204588800000", "1204588801", "01011245", "13942", "2008/3/4 10:00"],
];

test("a first look never calls a value unreadable that the rules read", async () => {
  const columns = ["flightdate", "month", "deptime", "depdelay", "distance", "cancelled"];
  const probes = columns.flatMap((column) => TEXTS.map((text) => ({ column, text })));
  const record = ({ column, text }, flight) => ({
    flightdate: "2008-01-01",
    origin: "JFK",
    dest: "LAX",
    flight,
    [column]: text,
  });
  const lake = await load(probes.map((probe, at) => JSON.stringify(record(probe, at))).join("\n"), {
    dateOrder: "dmy",
    columns: { month: "month" },
  });

  const read = (await rows(lake, "SELECT flightnum FROM flights")).map(({ flightnum }) => probes[flightnum]);

  expect(read.length).toBeGreaterThan(50);
  expect(read.filter(({ column, text }) => !mayBeReadable(flights.columns[column], text))).toEqual([]);
});

test("--dry-run says what the values decided", async () => {
  const content =
    "FL_DATE,year,Airline,IATA_Code_Marketing_Airline,ORIGIN,DEST\n2019-01-03,1999,Delta Air Lines,DL,JFK,LAX\n";
  const printed = (await succeed(cli(["ingest", "--dry-run", file(content)]))).replace(/\s+/g, " ");
  expect(printed).toContain('so uniquecarrier is "IATA_Code_Marketing_Airline"');
  expect(printed).toContain('"year" disagrees with "FL_DATE"');
  expect(printed).toContain("sold the flight");
});

test("a local time_hour is UTC on both sides of a change of clocks, and the hour that comes twice is the first", async () => {
  const hours = ["2013-03-10 01", "2013-03-10 03", "2013-11-03 00", "2013-11-03 01", "2013-11-03 02", "2013-11-03 04"];
  const lines = hours.map((hour, temp) => `EWR,${hour.replace(/[- ]/g, ",")},${temp},${hour}:00:00\n`);
  const lake = await load(`origin,year,month,day,hour,temp,time_hour\n${lines.join("")}`);
  expect(
    (await rows(lake, "SELECT hour(time_hour) AS hour FROM weather ORDER BY temp")).map(({ hour }) => hour),
  ).toEqual([6, 7, 4, 5, 7, 9]);
});
