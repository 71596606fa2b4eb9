import type { Row, Value } from "../../../engine/engine.js";
import type { Prediction } from "../../../model/prediction/outcome.js";
import { factsOf } from "../../../model/recipes/targets.js";
import type { Model } from "../../../model/registry/model.js";
import { asQuery } from "../../selection.js";
import type { View } from "../../view.js";
import { carrierLabel } from "../../widgets/carrier-label.js";
import { type Child, clockText, h, kept, type Option, percent, picker, signed } from "../../widgets/elements.js";

/** A form that asks the server for one flight's prediction. It has a field for each thing that the model may know. */
export function predictionForm(view: View, model: Model): HTMLElement {
  const output = h("output", { "aria-live": "polite" });
  const form = h("form", { class: "controls" }, ...fieldsFor(view, model), h("button", { type: "submit" }, "Predict"));
  let real: Row | undefined;

  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    output.replaceChildren("Predicting…");
    const typed = Object.fromEntries(new FormData(form)) as Record<string, string>;
    const answer = await ask(model, { ...(real && restOf(real, typed)), ...typed });
    output.replaceChildren(...describe(answer, model));
    if (real && isUnchanged(real, typed))
      output.append(h("p", {}, `In fact it left ${lateness(real.depdelay)} and arrived ${lateness(real.arrdelay)}.`));
  });

  const choice = view.get<Row[]>(`api/flights?${asQuery(view.filter)}`).then((flights) => {
    const options = flights.map((flight, at): Option => [String(at), nameOf(flight)]);
    const fill = (value: string): void => {
      real = flights[Number.parseInt(value, 10)];
      if (!real) return;
      for (const field of form.querySelectorAll<HTMLInputElement>("[name]")) field.value = fieldValue(real, field.name);
      form.requestSubmit();
    };
    return h(
      "div",
      { class: "controls" },
      picker("real-flight", "Start from a real flight", [["", "None"], ...options], "", fill),
    );
  });
  const key = `${model.name}@${model.version} ${asQuery(view.filter)}`;
  return kept(key, h("div", {}, view.later("", choice), form, output));
}

function fieldsFor({ data, filter }: View, model: Model): Child[] {
  const isChosen = (link: { origin: string; dest: string }): boolean =>
    (!filter.origin || link.origin === filter.origin) && (!filter.dest || link.dest === filter.dest);
  const { origin = "", dest = "" } = data.links.find(isChosen) ?? {};
  const uses = (...names: string[]): boolean => model.inputs.some(({ name }) => names.includes(name));
  const field = (name: string, label: string, value: string, type = "text"): HTMLElement =>
    h("label", {}, label, h("input", { name, value, type, required: "" }));

  const carriers = Object.keys(data.carriers)
    .sort()
    .map((code): Option => [code, carrierLabel(data, code)]);
  const flown = Object.values(data.gains)[0]?.find((row) => row.origin === origin && row.dest === dest)?.carrier;
  const needsAll = data.needAllInputs.includes(model.name);
  return [
    field("origin", "Origin", origin),
    field("dest", "Destination", dest),
    uses("uniquecarrier") &&
      carriers.length > 0 &&
      picker("uniquecarrier", "Carrier", carriers, filter.carrier || flown || carriers[0][0]),
    field("flightdate", "Date", data.period.last ?? "", "date"),
    field("crsdeptime", "Scheduled departure", "17:30", "time"),
    uses("depdelay", "deptime", "dephour") && field("depdelay", "Departure delay, min", "30", "number"),
    uses("taxiout") && field("taxiout", "Taxi-out, min", "15", "number"),
    uses("airtime") && field("airtime", "Air time, min", "120", "number"),
    needsAll && uses("flightnum") && field("flightnum", "Flight number", "1", "number"),
    needsAll && uses("planeage") && field("tailnum", "Tail number", ""),
    ...data.customColumns.filter((name) => uses(name)).map((name) => h("label", {}, name, h("input", { name }))),
  ];
}

function nameOf(flight: Row): string {
  const number = [flight.uniquecarrier, flight.flightnum].filter((part) => part !== null).join(" ");
  return `${fieldValue(flight, "crsdeptime")} ${number}, ${flight.origin} → ${flight.dest}, ${flight.flightdate}`;
}

function fieldValue(flight: Row, name: string): string {
  const value = flight[name];
  if (value === null) return "";
  return name === "crsdeptime" ? clockText(Number(value) % 2400) : String(value);
}

function isUnchanged(real: Row, typed: Record<string, string>, names = Object.keys(typed)): boolean {
  return names.every((name) => typed[name] === fieldValue(real, name));
}

/** The real flight's columns that the form has no field for, as far as they still fit what was typed. */
function restOf(real: Row, typed: Record<string, string>): Row {
  const names = ["uniquecarrier", "flightnum", "tailnum"];
  if (isUnchanged(real, typed, ["origin", "dest"])) names.push("distance", "crselapsedtime");
  if (isUnchanged(real, typed, ["origin", "dest", "crsdeptime"])) names.push("crsarrtime");
  return Object.fromEntries(names.filter((name) => real[name] !== null).map((name) => [name, real[name]]));
}

function lateness(minutes: Value): string {
  return Number(minutes) < 0 ? `${-Number(minutes)} min early` : `${Number(minutes)} min late`;
}

function ask({ name, version }: Model, flight: Row): Promise<Prediction & { error?: string }> {
  // A time field gives 17:30, and the server is quickest with 1730.
  const crsdeptime = String(flight.crsdeptime).replace(":", "");
  const body = JSON.stringify({ model: `${name}@${version}`, flight: { ...flight, crsdeptime } });
  return fetch("api/predict", { method: "POST", headers: { "content-type": "application/json" }, body })
    .then((response) => response.json())
    .catch(() => ({ error: "The server did not answer. Check that it is still running." }));
}

function describe(
  { prediction, low, high, note, reason, error }: Prediction & { error?: string },
  { recipe }: Model,
): (Node | string)[] {
  if (typeof prediction !== "number") return [error ?? `This flight cannot be scored: ${reason}.`];
  const remark = note ? [h("p", {}, `Note: ${note}.`)] : [];
  const { phrase, unit = "" } = factsOf(recipe.target);
  if (typeof low !== "number" || typeof high !== "number") {
    return [h("strong", {}, percent(prediction)), ` chance of ${phrase}.`, ...remark];
  }
  return [
    h("strong", {}, `${signed(prediction)} ${unit}`.trim()),
    ` ${phrase}, with an 80% interval from ${signed(low)} to ${signed(high)}.`,
    ...remark,
  ];
}
