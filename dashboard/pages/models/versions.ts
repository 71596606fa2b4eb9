import type { Compared } from "../../../model/evaluation/compare.js";
import type { Model } from "../../../model/registry/model.js";
import type { Comparison } from "../../../server/page/comparisons.js";
import type { Version } from "../../../server/page/model-findings.js";
import { addressWith, given } from "../../selection.js";
import type { View } from "../../view.js";
import { type Child, card, empty, fixed, h, percent, whole } from "../../widgets/elements.js";
import { nextStep } from "../../widgets/next-step.js";
import { Link, table } from "../../widgets/table.js";

/** A model's versions, and the one in use against another. Their scores from training are left out: each had other flights. */
export function versionCard(view: View, inUse: Model): HTMLElement {
  const versions = view.data.versions.filter(({ name }) => name === inUse.name).reverse();
  const others = versions.filter(({ version }) => version !== inUse.version);
  const other = others.find(({ version }) => String(version) === given("against")) ?? others.at(0);

  const link = (it: Version): Link | undefined =>
    others.length > 1 && others.includes(it)
      ? new Link(`${inUse.version} with ${it.version}`, addressWith({ against: String(it.version) }), it === other)
      : undefined;
  const listed = table("Versions", versions, [
    ["Version", (it) => it.version, whole],
    ["Standing", (it) => standingOf(it, inUse)],
    ["Trained, UTC", (it) => it.trainedAt.slice(0, 16).replace("T", " ")],
    ["Learned from", ({ period }) => period && `${period.from} to ${period.to}`],
    ["Compare", link],
  ]);
  if (!other) return card("Versions", "There is one so far. Each training stores another.", listed);

  const title = h("h3", {}, `Version ${inUse.version} against version ${other.version}`);
  return card(
    "Versions",
    "A pinned version stays in use, whatever is trained later.",
    listed,
    title,
    comparison(view, [inUse, other]),
  );
}

function standingOf({ version, heldBack, isPinned }: Version, inUse: Model): string {
  if (version === inUse.version) return isPinned ? "In use, and pinned" : "In use";
  return heldBack ? `Held back: ${heldBack}` : "Not in use";
}

function comparison(view: View, pair: Pick<Model, "name" | "version">[]): HTMLElement {
  const references = pair.map(({ name, version }) => `${name}@${version}`);
  if (view.copy)
    return nextStep(view.data, "To score both on the same flights, run:", `models --compare ${references.join(" ")}`);

  const content = view
    .get<Comparison>(`page/comparison/${references.join("/")}`)
    .then(({ compared, problem, isCurrent }) => {
      view.isProvisional ||= !isCurrent;
      if (problem) return empty(`They cannot be compared: ${problem}`);
      if (!compared)
        return empty("Scoring both on the flights that neither learned from. On a large lake this takes a minute…");
      const outdated = !isCurrent && h("p", {}, "More flights have come since, and both will be scored again shortly.");
      return h("div", {}, ...scoresOf(compared, references), outdated);
    });
  return view.later("", content);
}

function scoresOf({ rows, from, to, scores }: Compared, references: string[]): Child[] {
  if (rows === 0)
    return [empty("The lake has no flights that neither learned from. They can be compared once later ones land.")];
  const named = scores.map((own, at) => ({ ...own, model: references[at] }));
  return [
    h("p", {}, `On the same ${whole(rows)} flights, from ${from} to ${to}, which neither learned from.`),
    table("Versions on the same flights", named, [
      ["Model", (it) => it.model],
      ["Loss, min", (it) => it.loss, fixed(3)],
      ["RMSE, min", (it) => it.rmse, fixed(3)],
      ["MAE, min", (it) => it.mae, fixed(3)],
      ["Inside the interval", (it) => it.coverage, percent],
      ["AUC", (it) => it.auc, fixed(4)],
      ["Log loss", (it) => it.logLoss, fixed(4)],
    ]),
  ];
}
