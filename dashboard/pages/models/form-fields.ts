import type { Row } from "../../../engine/engine.js";
import type { Model } from "../../../model/registry/model.js";
import type { Findings } from "../../../server/page/findings.js";
import type { View } from "../../view.js";
import { carrierOptions } from "../../widgets/carrier-label.js";
import { clockText, type Option } from "../../widgets/elements.js";
import { airportLabel, findAirports } from "../../widgets/find-airports.js";

/** A field of the form, which gives the column `name` of a flight. */
export interface Field {
  name: string;
  label: string;
  type?: "number" | "date" | "time";
  /** What it has at first. A field that starts with a value needs one. */
  value?: string;
  options?: Option[];
  /** The least that a number can be. */
  min?: string;
  /** The fields that it goes with. It is emptied when one of them is changed. */
  follows?: string[];
  /** What is wrong with a value, if anything. */
  check?(value: string): string | undefined;
}

const ROUTE = ["origin", "dest"];

/** A field for each thing that the model may know of a flight. Nothing else is sent. */
export function fieldsFor({ data, filter }: View, model: Model): Field[] {
  const isChosen = (link: { origin: string; dest: string }): boolean =>
    (!filter.origin || link.origin === filter.origin) && (!filter.dest || link.dest === filter.dest);
  const { origin = "", dest = "" } = data.links.find(isChosen) ?? {};
  const uses = (...names: string[]): boolean => model.inputs.some(({ name }) => names.includes(name));
  const check = (text: string): string | undefined => checkAirport(data, text);

  const carriers = carrierOptions(data);
  const flown = Object.values(data.gains)[0]?.find((row) => row.origin === origin && row.dest === dest)?.carrier;
  const carrier = filter.carrier || flown || carriers[0]?.[0];
  const needsNumber = data.needAllInputs.includes(model.name) && uses("flightnum");
  const fields: (Field | false)[] = [
    { name: "origin", label: "Origin", value: origin, check },
    { name: "dest", label: "Destination", value: dest, check },
    carriers.length > 0 && { name: "uniquecarrier", label: "Carrier", value: carrier, options: carriers },
    { name: "flightdate", label: "Date", type: "date", value: data.period.last ?? "" },
    { name: "crsdeptime", label: "Scheduled departure", type: "time", value: "17:30" },
    uses("depdelay", "deptime", "dephour") && {
      name: "depdelay",
      label: "Departure delay, min",
      type: "number",
      value: "30",
    },
    uses("taxiout") && { name: "taxiout", label: "Taxi-out, min", type: "number", value: "15", min: "0" },
    uses("airtime") && { name: "airtime", label: "Air time, min", type: "number", value: "120", min: "1" },
    { name: "flightnum", label: "Flight number", type: "number", value: needsNumber ? "1" : undefined, min: "0" },
    { name: "tailnum", label: "Tail number" },
    { name: "distance", label: "Distance, miles", type: "number", min: "1", follows: ROUTE },
    { name: "crselapsedtime", label: "Scheduled time, min", type: "number", min: "1", follows: ROUTE },
    { name: "crsarrtime", label: "Scheduled arrival", type: "time", follows: [...ROUTE, "crsdeptime"] },
    ...data.customColumns.filter((name) => uses(name)).map((name) => ({ name, label: name })),
  ];
  return fields.filter((field) => field !== false);
}

/** A flight's value, as a field shows it. */
export function textIn({ name, type }: Field, flight: Row): string {
  const value = flight[name] ?? null;
  if (value === null) return "";
  return type === "time" ? clockText(Number(value) % 2400) : String(value);
}

function checkAirport({ airports }: Findings, text: string): string | undefined {
  const alike = findAirports(airports, text);
  if (alike[0]?.code === text.toUpperCase()) return undefined;
  if (alike.length === 0)
    return `No flight in this lake has the airport ${text}. Give a code, such as ${airports[0]?.code}.`;
  return `Give its code: ${alike.slice(0, 3).map(airportLabel).join(", or ")}.`;
}

/** The features that a model can lack, by the column that gives each, where the two differ. */
const COLUMN_OF: Record<string, string> = { planeage: "tailnum", deptime: "depdelay", dephour: "depdelay" };

/** The fields that the server's reason for not scoring a flight is about, each with what to say beside it. */
export function blame(fields: Field[], reason: string): Map<string, string> {
  const columns = reason.split(/\W+/).map((word) => (Object.hasOwn(COLUMN_OF, word) ? COLUMN_OF[word] : word));
  const named = fields.filter(({ name }) => columns.includes(name));
  const wordsFor = ({ name, follows }: Field): string => {
    if (!reason.endsWith(" missing")) return `${reason}.`;
    if (name === "tailnum") return "This model needs an aircraft whose age the lake knows.";
    return follows ? "Give this, since no flight in the lake has this route." : "This model needs this.";
  };
  return new Map(named.map((field) => [field.name, wordsFor(field)]));
}
