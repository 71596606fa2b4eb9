import { Lake } from "#dist/lake/lake";
import { configure } from "#dist/operations/configure";
import { maintain } from "#dist/operations/maintain";
import { listSources, retract } from "#dist/operations/retraction";
import { promote } from "#dist/transform/promote";
import { makeFlights, toCsv } from "./flights.js";
import { load } from "./lakes.js";

/**
 * A lake whose change data feed has a load, a merge with a new row, a repeat, a compaction and a retraction. `changes`
 * are what a reader must get: each one's version, type, flight number and distance, sorted.
 */
export async function lakeWithChanges(place) {
  const [first, second, third, fourth] = makeFlights(4).map((flight) => ({ ...flight, distance: 100 }));
  const lake = await Lake.open(place);
  await configure(lake, { changeFeed: true });

  await load(toCsv([first, second]), {}, lake);
  await load(toCsv([{ ...first, distance: 200 }, third, third]), {}, lake);
  await load(toCsv([second]), {}, lake);
  await load(
    toCsv([
      { ...fourth, month: 2 },
      { ...fourth, dayofmonth: 2 },
    ]),
    {},
    lake,
  );
  await maintain(lake);
  await retract(
    lake,
    (await listSources(lake)).find(({ records }) => records === 3),
  );
  await promote(lake);

  const changes = [
    [1, "insert", 1, 100],
    [1, "insert", 2, 100],
    [2, "insert", 3, 100],
    [2, "update_postimage", 1, 200],
    [2, "update_preimage", 1, 100],
    [4, "insert", 4, 100],
    [4, "insert", 4, 100],
    [6, "delete", 3, 100],
    [6, "update_postimage", 1, 100],
    [6, "update_preimage", 1, 200],
  ];
  return { lake, changes };
}
