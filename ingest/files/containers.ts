import { createReadStream, createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { startOf } from "../../runtime/async/peek.js";
import { FlightlakeError } from "../../runtime/error.js";
import type { Scratch } from "../../runtime/files/scratch.js";
import type { Schema } from "../../schemas/schema.js";
import { type Extracted, fileInput, type InputFile, inChunks, isEmptyFile, unpacked } from "./input.js";
import { describePassedOver, EMPTY, type PassedOver, whyNameIsNoData } from "./paperwork.js";
import { valuesInPath } from "./path-values.js";
import { brokenArchive } from "./read-errors.js";
import { tableInArchive, tableRefusal } from "./table-formats.js";
import { packingOf } from "./unpack/formats.js";
import { UnpackLimit } from "./unpack/limit.js";
import type { ZipMember } from "./unpack/zip.js";

/** What a file holds. */
export interface Contents {
  inputs: InputFile[];
  passedOver: PassedOver[];
}

interface Origin {
  inTar?: true;
  inZip?: true;
  /** The limit of the zip or the compressed file that it was taken out of. */
  limit?: UnpackLimit;
  /** The file's bytes, if it is small. */
  whole?: Buffer;
}

/** The inputs in a file: itself, or a container's members. No tar may be in a tar, and no zip in a zip but a workbook. */
export async function contentsOf(file: Extracted, scratch: Scratch, schema: Schema, origin: Origin): Promise<Contents> {
  const { name, path } = file;
  const { inTar, whole } = origin;
  const size = whole?.length ?? (await stat(path)).size;
  const limit = origin.limit ?? new UnpackLimit(name, size);
  const packing = packingOf(whole ?? Buffer.concat(await createReadStream(path, { end: 511 }).toArray()));
  const asDamage = (error: unknown): never => {
    throw brokenArchive(name, error);
  };
  if (packing === "zip") return contentsOfZip(file, scratch, schema, { ...origin, limit }).catch(asDamage);

  if (packing === "parquet") {
    const text = scratch.path();
    const { parquetToCsv } = await import("./unpack/parquet/parquet.js");
    const unknownTypes = await parquetToCsv(path, text, limit).catch(asDamage);
    return { inputs: [{ ...(await fileInput({ name, path: text })), unknownTypes }], passedOver: [] };
  }

  const input = whole ? unpacked(name, whole.length, () => inChunks(whole)) : await fileInput(file);
  const inner = packing && packingOf(await startOf(input.bytes()));
  if (inner === "tar" && !inTar) return contentsOfTar(input, scratch, schema).catch(asDamage);
  if (inner === "parquet") return contentsOf(await takenOut(input, scratch), scratch, schema, { limit });
  return { inputs: [input], passedOver: [] };
}

/** Writes a member's bytes to a file of their own. Parquet and workbooks are read from their ends, and not as streams. */
async function takenOut({ name, bytes }: Pick<InputFile, "name" | "bytes">, scratch: Scratch): Promise<Extracted> {
  const path = scratch.path();
  await pipeline(bytes(), createWriteStream(path));
  return { name, path };
}

async function contentsOfTar({ name, size, bytes }: InputFile, scratch: Scratch, schema: Schema): Promise<Contents> {
  const { untar } = await import("./unpack/tar.js");
  const { files, passedOver } = await untar(bytes(), whyNameIsNoData, scratch, new UnpackLimit(name, size));
  refuseTables(name, passedOver.map(({ file }) => file).concat(files.map((member) => member.name)));
  const contents: Contents = { inputs: [], passedOver: passedOver.map((member) => within(name, member)) };

  for (const member of files) {
    const named = { name: `${name}/${member.name}`, path: member.path };
    if (await isEmptyFile(member.path)) {
      contents.passedOver.push({ file: named.name, reason: EMPTY });
      continue;
    }
    const inner = await contentsOf(named, scratch, schema, { inTar: true });
    contents.inputs.push(
      ...atPath(member.name, inner.inputs, schema).map((input) => ({ ...input, isInCollection: true })),
    );
    contents.passedOver.push(...inner.passedOver);
  }
  if (contents.inputs.length === 0) throw nothingInside(name, contents.passedOver);
  return contents;
}

async function contentsOfZip(
  { name, path }: Extracted,
  scratch: Scratch,
  schema: Schema,
  origin: Origin & { limit: UnpackLimit },
): Promise<Contents> {
  const { zipMembers, WORKBOOK } = await import("./unpack/zip.js");
  const { limit } = origin;
  const all = await zipMembers(path, name);
  const names = all.map((member) => member.name);
  limit.expect(all.reduce((sum, { size }) => sum + size, 0));
  if (names.includes(WORKBOOK)) return contentsOfWorkbook(name, all, scratch, limit, schema);
  if (origin.inZip) throw new FlightlakeError("input", `${name} is a zip inside a zip.`, "Unzip the outer one first.");
  refuseTables(name, names);

  const members: ZipMember[] = [];
  const contents: Contents = { inputs: [], passedOver: [] };
  for (const member of all) {
    const reason = whyNameIsNoData(member.name) ?? (member.size === 0 ? EMPTY : undefined);
    if (reason) contents.passedOver.push(within(name, { file: member.name, reason }));
    else members.push(member);
  }
  if (members.length === 0) throw nothingInside(name, contents.passedOver);

  const areSeveral = members.length > 1;
  for (const member of members) {
    const named = { ...member, name: areSeveral ? `${name}/${member.name}` : name };
    const inner = await contentsOfMember(named, scratch, schema, { limit, zip: areSeveral ? name : undefined });
    contents.inputs.push(...atPath(member.name, inner.inputs, schema));
    contents.passedOver.push(...inner.passedOver);
  }
  if (areSeveral) for (const input of contents.inputs) input.isInCollection = true;
  return contents;
}

/** Given the name of a `zip` with other members, it reads this one through: if it is damaged, none of them may land. */
async function contentsOfMember(
  member: ZipMember,
  scratch: Scratch,
  schema: Schema,
  { limit, zip }: { limit: UnpackLimit; zip?: string },
): Promise<Contents> {
  const { name, size, bytes } = member;
  const packing = packingOf(await startOf(bytes()));
  if (packing === "parquet" || packing === "zip")
    return contentsOf(await takenOut(member, scratch), scratch, schema, { inZip: true, limit });
  if (zip) for await (const _ of unpacked(zip, size, bytes, { zipped: true }).bytes());
  return { inputs: [unpacked(name, size, bytes, { zipped: true })], passedOver: [] };
}

async function contentsOfWorkbook(
  name: string,
  members: ZipMember[],
  scratch: Scratch,
  limit: UnpackLimit,
  schema: Schema,
): Promise<Contents> {
  const { sheetsToCsv } = await import("./unpack/xlsx/xlsx.js");
  const { files, passedOver } = await sheetsToCsv(name, members, scratch, limit, schema.datasets);
  const inputs = files.map(async (sheet) => ({
    ...(await fileInput({ ...sheet, name: `${name}/${sheet.name}` })),
    isOneOfSheets: files.length > 1,
  }));
  return { inputs: await Promise.all(inputs), passedOver: passedOver.map((sheet) => within(name, sheet)) };
}

/** Gives inputs the values in the path of the file or the member that holds them. */
export function atPath(path: string, inputs: InputFile[], schema: Schema): InputFile[] {
  const values = valuesInPath(path, schema);
  return inputs.map((input) => ({ ...input, pathValues: { ...values, ...input.pathValues } }));
}

function refuseTables(archive: string, members: string[]): void {
  const table = tableInArchive(archive, members);
  if (table) throw tableRefusal(table);
}

function within(container: string, { file, reason }: PassedOver): PassedOver {
  return { file: `${container}/${file}`, reason };
}

function nothingInside(name: string, passedOver: PassedOver[]): FlightlakeError {
  const remedy = [...describePassedOver(passedOver), "Check that it is the right archive."];
  return new FlightlakeError("input", `${name} holds no file of records.`, remedy);
}
