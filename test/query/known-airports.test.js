import { expect, test } from "vitest";
import { airportFacts } from "#dist/ingest/airport-facts";
import { train } from "#dist/model/train";
import { makeFlights, toCsv } from "../support/flights.js";
import { load } from "../support/lakes.js";

test("the shipped facts have today's holder of each code, and the right zone near a border", () => {
  const { byCode } = airportFacts();
  expect(byCode.get("AUS")).toMatchObject({ id: 10423, lat: expect.closeTo(30.19, 1), zone: "America/Chicago" });
  expect(["ISN", "PPG", "SJU", "PHX"].map((code) => byCode.get(code).zone)).toEqual([
    "America/Chicago",
    "Pacific/Pago_Pago",
    "America/Puerto_Rico",
    "America/Phoenix",
  ]);
});

test("a model has coordinates and time zones without any airports in the lake", async () => {
  const lake = await load(toCsv(makeFlights(2000)));
  const model = await train(lake, "delay-boost", { features: ["depdelay", "origin_lon", "east"], trees: 5 });
  expect(model.inputs.map(({ name }) => name)).toEqual(["depdelay", "origin_lon", "east"]);
  expect(model.notes.join()).not.toContain("time zone");
});
