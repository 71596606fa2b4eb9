import type { Row, Value } from "../../../engine/engine.js";
import type { Prediction } from "../../../model/prediction/outcome.js";
import { factsOf } from "../../../model/recipes/targets.js";
import type { Model } from "../../../model/registry/model.js";
import { ask } from "../../requests.js";
import { asQuery } from "../../selection.js";
import type { View } from "../../view.js";
import {
  card,
  clockText,
  h,
  kept,
  type Option,
  optionElements,
  percent,
  picker,
  signed,
} from "../../widgets/elements.js";
import { nextStep } from "../../widgets/next-step.js";
import { blame, type Field, fieldsFor, textIn } from "./form-fields.js";

const TITLE = "Predict one flight";

/** What a visitor has typed, by model and filter. A form that is made anew, as for a new version, starts from it. */
const typedBefore = new Map<string, Map<string, string>>();

export function formCard(view: View, model: Model): HTMLElement {
  const { data } = view;
  if (view.copy) return card(TITLE, "", nextStep(data, "This copy is static. For the form, run:", "dashboard"));

  const query = asQuery(view.filter);
  const typed = typedBefore.get(`${model.name} ${query}`) ?? new Map<string, string>();
  typedBefore.set(`${model.name} ${query}`, typed);

  const content = view
    .get<Row[]>(`api/flights?${asQuery({ ...view.filter, asOf: data.version < 0 ? "" : String(data.version) })}`)
    .then((flights) => {
      const form = new PredictionForm(model, fieldsFor(view, model), flights, typed);
      const key = [model.name, model.version, query, flights[0]?.flightdate, data.airports.length].join();
      const lead =
        "All that is sent is here. An empty distance or scheduled time is taken from the route's other flights.";
      return card(TITLE, lead, kept(key, form.element));
    });
  return view.later(TITLE, content);
}

interface Input {
  field: Field;
  control: HTMLInputElement | HTMLSelectElement;
  message: HTMLElement;
}

/** A form that asks the server for one flight's prediction. An answer stays only as long as the values that it is for. */
class PredictionForm {
  readonly element: HTMLElement;
  private readonly inputs: Input[];
  private readonly output = h("output", { "aria-live": "polite" });
  private readonly choice: HTMLElement;
  private asking = new AbortController();

  constructor(
    private readonly model: Model,
    private readonly fields: Field[],
    flights: Row[],
    private readonly typed: Map<string, string>,
  ) {
    this.inputs = fields.map((field) => inputFor(field, typed.get(field.name)));
    for (const { field, control } of this.inputs)
      control.addEventListener("input", () => this.changed(field, control.value));

    const options = flights.map((flight, at): Option => [String(at), nameOf(flight)]);
    this.choice = picker("real-flight", "Start from a real flight", [["", "None"], ...options], "", (at) => {
      if (at !== "") this.startFrom(flights[Number(at)]);
    });

    const labelled = this.inputs.map(({ field, control, message }) =>
      h("div", { class: "field" }, h("label", {}, field.label, control), message),
    );
    const submit = h("button", { type: "submit" }, "Predict");
    const form = h("form", { novalidate: "" }, h("div", { class: "fields" }, ...labelled), submit);
    form.addEventListener("submit", (event) => {
      event.preventDefault();
      this.predict();
    });
    this.element = h("div", {}, h("div", { class: "controls" }, this.choice), form, this.output);
  }

  private changed({ name }: Field, value: string): void {
    this.typed.set(name, value);
    for (const input of this.inputs.filter(({ field }) => field.follows?.includes(name))) this.fill(input, "");
    (this.choice.querySelector("select") as HTMLSelectElement).value = "";
    this.asking.abort();
    this.output.replaceChildren();
    this.showMistakes(new Map());
  }

  private fill({ field, control }: Input, value: string): void {
    control.value = value;
    this.typed.set(field.name, value);
  }

  private startFrom(flight: Row): void {
    for (const input of this.inputs) this.fill(input, textIn(input.field, flight));
    this.predict(`In fact it left ${lateness(flight.depdelay)} and arrived ${lateness(flight.arrdelay)}.`);
  }

  private async predict(outcome?: string): Promise<void> {
    this.asking.abort();
    const mistakes = new Map(this.inputs.map((input) => [input.field.name, mistakeIn(input)]));
    if (this.showMistakes(mistakes)) return;

    this.asking = new AbortController();
    const { signal } = this.asking;
    this.output.replaceChildren("Predicting…");
    const answer = await this.ask(signal).catch((error: Error) => error);
    if (signal.aborted) return;

    if (answer instanceof Error) this.output.replaceChildren(answer.message);
    else if (answer.prediction !== null) this.output.replaceChildren(...describe(answer, this.model, outcome));
    else if (!this.showMistakes(blame(this.fields, answer.reason ?? "")))
      this.output.replaceChildren(`This flight cannot be scored: ${answer.reason}.`);
  }

  private ask(signal: AbortSignal): Promise<Prediction> {
    const given = this.inputs.filter(({ control }) => control.value.trim() !== "");
    const flight = Object.fromEntries(given.map(({ field, control }) => [field.name, control.value.trim()]));
    const body = JSON.stringify({ model: `${this.model.name}@${this.model.version}`, flight });
    return ask("api/predict", { method: "POST", headers: { "content-type": "application/json" }, body, signal });
  }

  /** Puts each message beside its field, and the focus on the first such field. Says whether there was any. */
  private showMistakes(messages: Map<string, string | undefined>): boolean {
    for (const { field, control, message } of this.inputs) {
      message.textContent = messages.get(field.name) ?? "";
      control.ariaInvalid = messages.get(field.name) ? "true" : null;
    }
    const first = this.inputs.find(({ field }) => messages.get(field.name));
    if (!first) return false;
    this.output.replaceChildren();
    first.control.focus();
    return true;
  }
}

function inputFor(field: Field, typed: string | undefined): Input {
  const { name, type, options, value, min } = field;
  const id = `field-${name}`;
  const message = h("p", { class: "mistake", id: `${id}-message` });
  const attributes = { id, name, "aria-describedby": message.id, required: value === undefined ? undefined : "" };
  const control = options
    ? h("select", attributes, ...optionElements(options))
    : h("input", { ...attributes, type, min });
  control.value = typed ?? value ?? "";
  return { field, control, message };
}

function mistakeIn({ field, control }: Input): string | undefined {
  return control.validity.valid ? field.check?.(control.value.trim()) : control.validationMessage;
}

function nameOf({ uniquecarrier, flightnum, crsdeptime, origin, dest, flightdate }: Row): string {
  const time = crsdeptime === null ? null : clockText(Number(crsdeptime));
  const known = [time, uniquecarrier, flightnum].filter((part) => part !== null);
  return `${known.join(" ")}, ${origin} → ${dest}, ${flightdate}`;
}

function lateness(minutes: Value): string {
  if (minutes === null) return "at an unknown time";
  return Number(minutes) < 0 ? `${-Number(minutes)} min early` : `${Number(minutes)} min late`;
}

function describe({ prediction, low, high, note }: Prediction, { recipe }: Model, outcome?: string): (Node | string)[] {
  const remarks = [note && `Note: ${note}.`, outcome].flatMap((text) => (text ? h("p", {}, text) : []));
  const { phrase, unit = "" } = factsOf(recipe.target);
  if (typeof low !== "number" || typeof high !== "number")
    return [h("strong", {}, percent(Number(prediction))), ` chance of ${phrase}.`, ...remarks];
  return [
    h("strong", {}, `${signed(Number(prediction))} ${unit}`.trim()),
    ` ${phrase}, with an 80% interval from ${signed(low)} to ${signed(high)}.`,
    ...remarks,
  ];
}
