import { posix } from "node:path";
import { WORKBOOK, type ZipMember } from "../zip.js";
import { type TimeFormat, timeFormatOf } from "./number-formats.js";
import { cleanText, RichText, readXml } from "./xml.js";

/** What a workbook's sheets share. It is held in memory, and the sheets are not. */
export interface Workbook {
  sheets: Sheet[];
  sharedStrings: string[];
  /** How each cell style, by its number, shows a time, if it does. */
  timeFormats: (TimeFormat | undefined)[];
  /** Whether the workbook's dates count from 1904, and not from 1900. */
  isFrom1904: boolean;
  /** Whether its writer asks that all formulas be worked out when it is opened. */
  awaitsCalculation: boolean;
}

export interface Sheet {
  name: string;
  part: ZipMember;
}

interface Relationship {
  id?: string;
  /** The last word of its type, such as `worksheet`. */
  kind: string;
  path: string;
}

const RELATIONSHIPS = "xl/_rels/workbook.xml.rels";
const MOST_HELD_BYTES = 96 * 2 ** 20;

export async function openWorkbook(members: ZipMember[]): Promise<Workbook> {
  const byPath = new Map(members.map((member) => [member.name, member]));
  const part = (path: string): ZipMember => {
    const member = byPath.get(path);
    if (!member) throw new Error(`it lacks ${path}`);
    return member;
  };
  const held = (path: string): ZipMember => {
    if (part(path).size <= MOST_HELD_BYTES) return part(path);
    throw new Error(`${path} unpacks to more than the limit of ${MOST_HELD_BYTES / 2 ** 20} MiB`);
  };

  const relationships = await readRelationships(held(RELATIONSHIPS));
  const pathOf = (kind: string): string | undefined =>
    relationships.find((it) => it.kind === kind && byPath.has(it.path))?.path;
  const worksheets = new Map(relationships.filter(({ kind }) => kind === "worksheet").map((it) => [it.id, it.path]));

  const sheets: Sheet[] = [];
  let isFrom1904 = false;
  let awaitsCalculation = false;
  await readXml(held(WORKBOOK), {
    open(tag, attributes) {
      if (tag === "workbookPr") isFrom1904 ||= isTrue(attributes().date1904);
      if (tag === "calcPr") awaitsCalculation = isTrue(attributes().fullCalcOnLoad);
      const path = tag === "sheet" && worksheets.get(attributes().id);
      if (path) sheets.push({ name: cleanText(attributes().name ?? ""), part: part(path) });
    },
  });

  const strings = pathOf("sharedStrings");
  const styles = pathOf("styles");
  return {
    sheets,
    isFrom1904,
    awaitsCalculation,
    sharedStrings: strings ? await readSharedStrings(held(strings)) : [],
    timeFormats: styles ? await readTimeFormats(held(styles)) : [],
  };
}

function isTrue(flag: string | undefined): boolean {
  return flag === "1" || flag === "true";
}

async function readRelationships(part: ZipMember): Promise<Relationship[]> {
  const relationships: Relationship[] = [];
  await readXml(part, {
    open(tag, attributes) {
      if (tag !== "Relationship") return;
      const { Id: id, Type: type = "", Target: target = "" } = attributes();
      relationships.push({ id, kind: posix.basename(type), path: posix.resolve("/xl", target).slice(1) });
    },
  });
  return relationships;
}

async function readSharedStrings(part: ZipMember): Promise<string[]> {
  const strings: string[] = [];
  const string = new RichText();
  await readXml(part, {
    open: (tag) => string.open(tag),
    text: (text) => string.text(text),
    close: (tag) => (tag === "si" ? strings.push(string.take()) : string.close(tag)),
  });
  return strings;
}

async function readTimeFormats(part: ZipMember): Promise<Workbook["timeFormats"]> {
  const codes = new Map<number, string | undefined>();
  const formatIds: number[] = [];
  // Conditional formats have number formats too, and named styles have `xf`s.
  let list = "";
  await readXml(part, {
    open(tag, attributes) {
      if (tag === "numFmts" || tag === "cellXfs") list = tag;
      if (tag === "numFmt" && list === "numFmts") codes.set(Number(attributes().numFmtId), attributes().formatCode);
      if (tag === "xf" && list === "cellXfs") formatIds.push(Number(attributes().numFmtId));
    },
    close(tag) {
      if (tag === list) list = "";
    },
  });

  const byId = new Map([...new Set(formatIds)].map((id) => [id, timeFormatOf(id, codes.get(id))]));
  return formatIds.map((id) => byId.get(id));
}
