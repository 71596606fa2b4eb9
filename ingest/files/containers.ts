import { createReadStream } from "node:fs";
import { stat } from "node:fs/promises";
import { startOf } from "../../runtime/async/peek.js";
import { FlightlakeError } from "../../runtime/error.js";
import type { Scratch } from "../../runtime/files/scratch.js";
import type { Schema } from "../../schemas/schema.js";
import { type Extracted, fileInput, type InputFile, inChunks, isEmptyFile, unpacked } from "./input.js";
import { describePassedOver, EMPTY, type PassedOver, whyNameIsNoData } from "./paperwork.js";
import { partitionValues } from "./path-values.js";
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
  /** Columns that the file's path gives a value. */
  constants: Record<string, string>;
  inTar?: true;
  /** The file's bytes, if it is small. */
  whole?: Buffer;
}

/** The inputs in a file: itself, or a container's members. A file that is `inTar` may not be a tar itself. */
export async function contentsOf(file: Extracted, scratch: Scratch, schema: Schema, origin: Origin): Promise<Contents> {
  const { name, path } = file;
  const { constants, inTar, whole } = origin;
  const size = whole?.length ?? (await stat(path)).size;
  const packing = packingOf(whole ?? Buffer.concat(await createReadStream(path, { end: 511 }).toArray()));
  const asDamage = (error: unknown): never => {
    throw brokenArchive(name, error);
  };
  if (packing === "zip") return contentsOfZip(file, size, scratch, schema).catch(asDamage);

  if (packing === "parquet") {
    const text = scratch.path();
    const { parquetToCsv } = await import("./unpack/parquet/parquet.js");
    const unknownTypes = await parquetToCsv(path, text, new UnpackLimit(name, size)).catch(asDamage);
    return { inputs: [{ ...(await fileInput({ name, path: text })), constants, unknownTypes }], passedOver: [] };
  }

  const input = whole ? unpacked(name, whole.length, () => inChunks(whole)) : await fileInput(file);
  const isTar = !inTar && packing && packingOf(await startOf(input.bytes())) === "tar";
  return isTar ? contentsOfTar(input, scratch, schema).catch(asDamage) : { inputs: [input], passedOver: [] };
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
    const inner = await contentsOf(named, scratch, schema, { constants: partitionValues(member.name), inTar: true });
    contents.inputs.push(...inner.inputs.map((input) => ({ ...input, isInCollection: true })));
    contents.passedOver.push(...inner.passedOver);
  }
  if (contents.inputs.length === 0) throw nothingInside(name, contents.passedOver);
  return contents;
}

async function contentsOfZip(
  { name, path }: Extracted,
  packedSize: number,
  scratch: Scratch,
  schema: Schema,
): Promise<Contents> {
  const { zipMembers, WORKBOOK } = await import("./unpack/zip.js");
  const all = await zipMembers(path, name);
  new UnpackLimit(name, packedSize).expect(all.reduce((sum, { size }) => sum + size, 0));
  if (all.some((member) => member.name === WORKBOOK)) return contentsOfWorkbook(name, packedSize, all, scratch, schema);
  refuseTables(
    name,
    all.map((member) => member.name),
  );

  const members: ZipMember[] = [];
  const passedOver: PassedOver[] = [];
  for (const member of all) {
    const reason = whyNameIsNoData(member.name) ?? (member.size === 0 ? EMPTY : undefined);
    if (reason) passedOver.push(within(name, { file: member.name, reason }));
    else members.push(member);
  }
  if (members.length === 0) throw nothingInside(name, passedOver);

  const inputOf = (label: string, { size, bytes }: ZipMember): InputFile =>
    unpacked(label, size, bytes, { zipped: true });
  if (members.length === 1) return { inputs: [inputOf(name, members[0])], passedOver };

  // One damaged member must stop the others before they land.
  for (const member of members) for await (const _ of inputOf(name, member).bytes());
  const inputs = members.map((member) => ({ ...inputOf(`${name}/${member.name}`, member), isInCollection: true }));
  return { inputs, passedOver };
}

async function contentsOfWorkbook(
  name: string,
  packedSize: number,
  members: ZipMember[],
  scratch: Scratch,
  schema: Schema,
): Promise<Contents> {
  const { sheetsToCsv } = await import("./unpack/xlsx/xlsx.js");
  const { files, passedOver } = await sheetsToCsv(
    name,
    members,
    scratch,
    new UnpackLimit(name, packedSize),
    schema.datasets,
  );
  const inputs = files.map((sheet) => fileInput({ name: `${name}/${sheet.name}`, path: sheet.path }));
  return { inputs: await Promise.all(inputs), passedOver: passedOver.map((sheet) => within(name, sheet)) };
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
