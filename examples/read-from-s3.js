// Reads the modelled flights from S3 with minio and parquetjs-lite, and nothing of flightlake.
// It prints each carrier's arrivals and their mean delay.
//   node examples/read-from-s3.js s3://flightlake/lake
import { buffer } from "node:stream/consumers";
import { Client } from "minio";
import parquet from "parquetjs-lite";

const { host: bucket, pathname } = new URL(process.argv[2]);
const table = `${pathname}/modelled/flights/`.replace(/^\/+/, "");
const endpoint = new URL(process.env.AWS_ENDPOINT_URL ?? "https://s3.amazonaws.com");
const client = new Client({
  endPoint: endpoint.hostname,
  port: Number(endpoint.port) || undefined,
  useSSL: endpoint.protocol === "https:",
  region: process.env.AWS_REGION,
  accessKey: process.env.AWS_ACCESS_KEY_ID,
  secretKey: process.env.AWS_SECRET_ACCESS_KEY,
});
const read = async (key) => buffer(await client.getObject(bucket, key));

// The folder also holds files that were replaced, so the log says which are current. `flightlake files` does too.
const files = new Set();
const log = await client.listObjectsV2(bucket, `${table}_delta_log/`).toArray();
for (const key of log
  .map(({ name }) => name)
  .filter((name) => name?.endsWith(".json"))
  .sort()) {
  for (const { add, remove } of String(await read(key))
    .trim()
    .split("\n")
    .map((line) => JSON.parse(line))) {
    if (add) files.add(add.path);
    if (remove) files.delete(remove.path);
  }
}

const totals = new Map();
for (const path of files) {
  const reader = await parquet.ParquetReader.openBuffer(await read(table + path));
  const cursor = reader.getCursor(["uniquecarrier", "arrdelay"]);
  for (let row = await cursor.next(); row; row = await cursor.next()) {
    const [count, sum] = totals.get(row.uniquecarrier) ?? [0, 0];
    if (typeof row.arrdelay === "number") totals.set(row.uniquecarrier, [count + 1, sum + row.arrdelay]);
  }
}
for (const [carrier, [count, sum]] of [...totals].sort())
  console.log(`${carrier} ${count} ${(sum / count).toFixed(3)}`);
