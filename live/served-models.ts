import type { LocalEngine } from "../engine/engine.js";
import type { Lake } from "../lake/lake.js";
import { CANCEL_MODEL, FORECAST_MODEL, suitsForecasts } from "../model/forecast/forecast-models.js";
import { ReadyForecast } from "../model/forecast/ready-forecast.js";
import { loadModel } from "../model/prediction/load-model.js";
import { ReadyModel } from "../model/prediction/ready-model.js";
import { pinnedVersion } from "../model/registry/pin.js";
import { modelVersions } from "../model/registry/registry.js";
import { FlightlakeError, messageOf } from "../runtime/error.js";
import type { ForecastModels } from "./forecasts/open-flights.js";

/** How long until a model that could not be read is tried again, in case it has been restored. */
const RETRY_MS = 10_000;

type Ready = ReadyModel | ReadyForecast;

interface Found {
  /** The model's versions and pin, as text. While they are the same, so is the version in use. */
  state: string;
  ready?: Ready;
  problem?: string;
  readAt: number;
}

/** The version in use of each stored model, ready to score. */
export class ServedModels {
  private found = new Map<string, Found>();

  constructor(private readonly lake: Lake) {}

  /** The models that predict at one moment. */
  get all(): ReadyModel[] {
    return [...this.found.values()].flatMap(({ ready }) => (ready instanceof ReadyModel ? ready : []));
  }

  /** The models that forecast the feed: the first forecast model that is named, and that of cancellations. */
  forForecasts(names = [FORECAST_MODEL]): ForecastModels | undefined {
    const forecast = names.map((name) => this.found.get(name)?.ready).find((ready) => ready instanceof ReadyForecast);
    const cancelling = this.all.find(({ model }) => model.name === CANCEL_MODEL && suitsForecasts(model));
    return forecast && { forecast, cancelling };
  }

  /** Why the version in use of some model is not the one that answers. */
  get problem(): string | undefined {
    return [...this.found.values()].flatMap(({ problem }) => problem ?? []).join("\n") || undefined;
  }

  /** Looks for new versions and pins. */
  async refresh(engine: LocalEngine): Promise<void> {
    const found = new Map<string, Found>();
    for (const [name, versions] of await modelVersions(this.lake)) {
      const known = this.found.get(name);
      const state = `${versions} ${await pinnedVersion(this.lake, name).catch(unlessOutage)}`;
      const isCurrent = known?.state === state && (!known.problem || Date.now() - known.readAt < RETRY_MS);
      found.set(name, isCurrent ? known : { state, readAt: Date.now(), ...(await this.load(engine, name, versions)) });
    }
    this.found = found;
  }

  private async load(engine: LocalEngine, name: string, versions: number[]): Promise<Pick<Found, "ready" | "problem">> {
    const present = this.found.get(name)?.ready;
    try {
      const ready = await this.prepare(engine, name);
      return { ready: ready.model.trainedAt === present?.model.trainedAt ? present : ready };
    } catch (error) {
      const why = messageOf(unlessOutage(error));
      const ready = present ?? (await this.newestSound(engine, name, versions));
      const outcome = ready ? `version ${ready.model.version} answers for it` : "no version of it can answer";
      return { ready, problem: `${name} cannot be loaded, and ${outcome}: ${why}` };
    }
  }

  private async newestSound(engine: LocalEngine, name: string, versions: number[]): Promise<Ready | undefined> {
    for (const version of versions.toReversed()) {
      const ready = await this.prepare(engine, `${name}@${version}`).catch(
        (error: unknown) => void unlessOutage(error),
      );
      if (ready && ready.model.heldBack === undefined) return ready;
    }
    return undefined;
  }

  private async prepare(engine: LocalEngine, reference: string): Promise<Ready> {
    const loaded = await loadModel(this.lake, reference);
    const forecaster = loaded.predictor.forecaster?.(engine.schema);
    return forecaster ? ReadyForecast.make(engine, loaded.model, forecaster) : ReadyModel.make(engine, loaded);
  }
}

/** Gives an error back, but rethrows a store's outage, which says nothing about the model. */
function unlessOutage(error: unknown): unknown {
  if (error instanceof FlightlakeError && error.code === "store") throw error;
  return error;
}
