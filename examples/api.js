// Lands a folder of CSV files, asks a question, trains a model and scores one flight.
//   node examples/api.js sample
import { openLake } from "flightlake";

const lake = await openLake("data/example");
const { refused } = await lake.ingest(process.argv.slice(2));
if (refused.length > 0) throw new Error(refused[0].error);
await lake.promote();

const count = "SELECT count(*) AS flights FROM flights WHERE flightdate >= $from";
const [{ flights }] = await lake.query(count, { params: { from: "1987-10-01" } });
const model = await lake.train("gain");
console.log(`${flights} flights. The gain model's RMSE on the test period is ${model.test.rmse.toFixed(1)} minutes.`);

const flight = { origin: "JFK", dest: "LAX", uniquecarrier: "AA", depdelay: 40 };
const [{ prediction, low, high }] = await lake.predict("gain", { flight });
console.log(
  `Leaving 40 minutes late, AA from JFK to LAX gains ${prediction.toFixed(1)} (${low.toFixed(0)} to ${high.toFixed(0)}).`,
);
await lake.close();
