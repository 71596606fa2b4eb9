import type { Model } from "../../model/model.js";
import type { Prediction } from "../../model/prediction/outcome.js";
import { factsOf } from "../../model/targets.js";
import type { DashboardData } from "../data.js";
import { carrierLabel } from "./carrier-label.js";
import { h, percent, picker, signed } from "./elements.js";

/** Asks the server for one flight's prediction. It has a field for each thing that the model may know. */
export function predictionForm(data: DashboardData, model: Model): HTMLElement {
  const { origin = "", dest = "" } = data.links[0] ?? {};
  const uses = (...names: string[]): boolean => model.inputs.some(({ name }) => names.includes(name));
  const field = (name: string, label: string, value: string, type = "text"): HTMLElement =>
    h("label", {}, label, h("input", { name, value, type, required: "" }));
  const carriers = model.inputs.find(({ name }) => name === "uniquecarrier")?.levels?.toSorted();
  const flown = Object.values(data.gains)[0]?.find((row) => row.origin === origin && row.dest === dest)?.carrier;
  const needsAll = data.needAllInputs.includes(model.name);
  const output = h("output", { "aria-live": "polite" });
  const form = h(
    "form",
    { class: "controls" },
    field("origin", "Origin", origin),
    field("dest", "Destination", dest),
    carriers &&
      picker(
        "uniquecarrier",
        "Carrier",
        carriers.map((code) => [code, carrierLabel(data, code)]),
        flown && carriers.includes(flown) ? flown : carriers[0],
      ),
    field("flightdate", "Date", data.period.last ?? "", "date"),
    field("crsdeptime", "Scheduled departure", "17:30", "time"),
    uses("depdelay", "deptime", "dephour") && field("depdelay", "Departure delay, min", "30", "number"),
    uses("taxiout") && field("taxiout", "Taxi-out, min", "15", "number"),
    uses("airtime") && field("airtime", "Air time, min", "120", "number"),
    needsAll && uses("flightnum") && field("flightnum", "Flight number", "1", "number"),
    needsAll && uses("planeage") && field("tailnum", "Tail number", ""),
    h("button", { type: "submit" }, "Predict"),
  );
  form.addEventListener("submit", async (event) => {
    event.preventDefault();
    output.replaceChildren("Predicting…");
    const body = JSON.stringify({
      model: `${model.name}@${model.version}`,
      flight: Object.fromEntries(new FormData(form)),
    });
    const answer: Prediction & { error?: string } = await fetch("api/predict", {
      method: "POST",
      headers: { "content-type": "application/json" },
      body,
    })
      .then((response) => response.json())
      .catch(() => ({ error: "The server did not answer. Check that it is still running." }));
    output.replaceChildren(...describe(answer, model));
  });
  return h("div", {}, form, output);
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
