import type { EngineOptions } from "../../engine/engine.js";
import { withEngine } from "../../engine/open.js";
import type { Lake } from "../../lake/lake.js";
import { type Snapshots, versionsOf } from "../../query/tables.js";
import type { Gate } from "../../runtime/async/concurrency.js";
import { LatestValue } from "../../runtime/async/latest-value.js";
import { messageOf } from "../../runtime/error.js";
import { SILENT } from "../../runtime/progress.js";
import {
  type Emptiness,
  emptinessOf,
  type FlightFindings,
  findFlights,
  NO_FLIGHTS,
  tablesOrNone,
} from "./flight-findings.js";
import { findModels, type ModelFindings, modelsState } from "./model-findings.js";

/** What all pages are drawn from. */
export interface Findings extends FlightFindings, ModelFindings {
  emptiness?: Emptiness;
  generatedAt: string;
  served: boolean;
  /** Whether the page is served by `serve`, and so has a Live page. */
  live: boolean;
  /** Where the lake is, for the commands that a page names. A static copy does not say. */
  lake?: string;
  /** The `findings` of the `PageState` that these are of. */
  state?: string;
}

/** What an open page asks for every second. Each text changes when what it stands for does. */
export interface PageState {
  findings: string;
  /** All tables, and the feed's clock. */
  activity: string;
}

/** The lake as it is at one moment. */
interface Look {
  tables: Snapshots;
  emptiness?: Emptiness;
  keys: Record<"flights" | "models", string>;
}

/** The findings of a lake that keeps changing. Each half is worked out again only when it has changed. */
export class CurrentFindings {
  private readonly flights = new LatestValue<FlightFindings>();
  private readonly models = new LatestValue<ModelFindings>(({ modelProblems }) => modelProblems.length === 0);
  private looking?: Promise<Look>;

  constructor(
    private readonly lake: Lake,
    private readonly options: EngineOptions,
    private readonly queries: Gate,
  ) {}

  async state(clock: string | null): Promise<PageState> {
    const look = await this.look();
    return { findings: keyOf(look), activity: JSON.stringify([versionsOf(look.tables), clock]) };
  }

  async read(): Promise<Omit<Findings, "live">> {
    const { lake } = this;
    const look = await this.look();
    const generatedAt = new Date().toISOString();
    const flights = await this.flights
      .get(look.keys.flights, () => this.findFlights(look.tables))
      .catch((error: unknown) => ({ ...NO_FLIGHTS, flightsProblem: messageOf(error) }));
    const models = await this.models.get(look.keys.models, () => findModels(lake));

    const circumstances = { served: true, lake: lake.store.location, state: keyOf(look) };
    return { ...flights, ...models, emptiness: look.emptiness, generatedAt, ...circumstances };
  }

  private findFlights(tables: Snapshots): Promise<FlightFindings> {
    const { lake, options } = this;
    return this.queries.run(() => withEngine(lake, options, "query", SILENT, (engine) => findFlights(engine, tables)));
  }

  /** Requests that come during a look share it. */
  private look(): Promise<Look> {
    this.looking ??= lookAt(this.lake).finally(() => {
      this.looking = undefined;
    });
    return this.looking;
  }
}

async function lookAt(lake: Lake): Promise<Look> {
  const tables = await tablesOrNone(lake);
  const { datasetNames, version } = lake.schema;
  const flights = JSON.stringify([version, datasetNames.map((name) => tables[name]?.version)]);
  const models = JSON.stringify(await modelsState(lake));
  return { tables, emptiness: await emptinessOf(lake, tables), keys: { flights, models } };
}

function keyOf({ keys, emptiness }: Look): string {
  return [keys.flights, keys.models, emptiness].join(" ");
}
