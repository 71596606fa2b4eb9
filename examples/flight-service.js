// A stand-in for a flight service, to try a poll without a key. It answers as AeroAPI does, with 40 made-up flights
// that leave Chicago around the time at which it starts, and it stops after ten minutes.
import { createServer } from "node:http";

const MINUTE_MS = 60_000;
const PORT = 4410;
const MINUTES_TO = { DEN: 160, LGA: 130, ATL: 115, DFW: 145, LAX: 265 };
const started = Math.floor(Date.now() / MINUTE_MS);

const asTime = (minute) => new Date(minute * MINUTE_MS).toISOString();
const ifPast = (minute) => (minute * MINUTE_MS <= Date.now() ? asTime(minute) : null);

function flightNumbered(number) {
  const [dest, planned] = Object.entries(MINUTES_TO)[number % 5];
  const due = started + 10 * (number - 25);
  const leaves = due + ((number * number) % 37) - 5;
  const arrives = leaves + planned - 8;
  return {
    operator_iata: "UA",
    flight_number: String(number),
    origin: { code_iata: "ORD" },
    destination: { code_iata: dest },
    scheduled_out: asTime(due),
    estimated_out: asTime(leaves),
    actual_out: ifPast(leaves),
    actual_off: ifPast(leaves + 15),
    actual_on: ifPast(arrives - 7),
    scheduled_in: asTime(due + planned),
    estimated_in: asTime(arrives),
    actual_in: ifPast(arrives),
    cancelled: false,
  };
}

createServer((_, response) => {
  const departures = Array.from({ length: 40 }, (_, at) => flightNumbered(at + 1));
  response.writeHead(200, { "content-type": "application/json" }).end(JSON.stringify({ departures, links: null }));
}).listen(PORT, "127.0.0.1", () => console.log(`Answering at http://127.0.0.1:${PORT}/`));
setTimeout(() => process.exit(), 10 * MINUTE_MS);
