import type { EmbeddedEngine } from "../engine/embedded/embedded-engine.js";
import type { Lake } from "../lake/lake.js";
import { byLayout } from "../lake/raw/segment.js";
import { FlightlakeError } from "../runtime/error.js";
import { SILENT } from "../runtime/progress.js";
import { avroSchema } from "../schemas/avro-schema.js";
import type { DatasetName } from "../schemas/column.js";
import { bind } from "../schemas/layout.js";
import { decomposedSizes } from "../transform/decompose.js";

/** Defines `raw.<dataset>` or `decomposed.<dataset>`: every record in the zone as text, with its layouts side by side. */
export async function defineZone(
  lake: Lake,
  engine: EmbeddedEngine,
  zone: "raw" | "decomposed",
  dataset: DatasetName,
): Promise<void> {
  const landed = await lake.ledger(dataset).keptSegments();
  const sizes = zone === "raw" ? undefined : await decomposedSizes(lake, landed);
  const relations: string[] = [];
  for (const segments of byLayout(landed.filter((_, index) => !sizes || sizes[index] !== undefined))) {
    const extras = bind(segments[0].layout).extras.map(({ name }) => name);
    const fields = Object.fromEntries(avroSchema(dataset, extras).fields.map(({ name }) => [name, undefined]));
    relations.push(
      zone === "raw"
        ? await engine.segments.readRaw(segments)
        : (await engine.segments.readAvro(segments, { fields, decimalComma: false }, SILENT)).relation,
    );
  }
  if (relations.length === 0) {
    const remedy =
      landed.length > 0 ? "Run `flightlake promote` first." : "Load some with `flightlake ingest FILE...`.";
    throw new FlightlakeError("empty", `the ${zone} zone has no ${dataset}.`, remedy);
  }
  await engine.rows(`CREATE SCHEMA IF NOT EXISTS ${zone}`);
  await engine.view(`${zone}.${dataset}`, relations.map((relation) => `FROM ${relation}`).join(" UNION ALL BY NAME "));
}
