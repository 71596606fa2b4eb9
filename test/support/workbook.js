import { zip } from "./zip.js";

/** Sheets of rows, in which `[number, style]` is a date (1) or a time (2). */
export function workbook(sheets) {
  const cell = (value, column, row) => {
    const place = `r="${String.fromCharCode(65 + column)}${row + 1}"`;
    if (typeof value === "string") return `<c ${place} t="inlineStr"><is><t>${value}</t></is></c>`;
    return `<c ${place} s="${value[1] ?? 0}"><v>${value[0] ?? value}</v></c>`;
  };
  const sheet = (lines) =>
    lines.map((line, row) => `<row r="${row + 1}">${line.map((it, at) => cell(it, at, row)).join("")}</row>`).join("");
  return workbookOfXml(Object.fromEntries(Object.entries(sheets).map(([name, lines]) => [name, sheet(lines)])));
}

/** The XML of each sheet's rows, and of each shared string. The styles from 3 on have the format codes. */
export function workbookOfXml(sheets, { strings = [], codes = [], properties = "", merged = [] } = {}) {
  const formats = codes.map((code, at) => `<numFmt numFmtId="${164 + at}" formatCode="${code}"/>`).join("");
  const styles = [0, 14, 20, ...codes.map((_, at) => 164 + at)].map((id) => `<xf numFmtId="${id}"/>`).join("");
  const each = (text) => Object.keys(sheets).map(text).join("");
  const relations = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
  return zip({
    "[Content_Types].xml": "<Types/>",
    "xl/workbook.xml": `<workbook xmlns:r="${relations}"><workbookPr ${properties}/><sheets>${each((name, at) => `<sheet name="${name}" sheetId="${at + 1}" r:id="s${at}"/>`)}</sheets></workbook>`,
    "xl/_rels/workbook.xml.rels": `<Relationships><Relationship Id="st" Type="${relations}/styles" Target="styles.xml"/><Relationship Id="ss" Type="${relations}/sharedStrings" Target="/xl/sharedStrings.xml"/>${each((_, at) => `<Relationship Id="s${at}" Type="${relations}/worksheet" Target="worksheets/${at}.xml"/>`)}</Relationships>`,
    "xl/styles.xml": `<styleSheet><numFmts>${formats}</numFmts><cellXfs>${styles}</cellXfs></styleSheet>`,
    "xl/sharedStrings.xml": `<sst>${strings.map((string) => `<si>${string}</si>`).join("")}</sst>`,
    ...Object.fromEntries(
      Object.values(sheets).map((rows, at) => [
        `xl/worksheets/${at}.xml`,
        `<worksheet><sheetData>${rows}</sheetData>${merged.map((range) => `<mergeCell ref="${range}"/>`).join("")}</worksheet>`,
      ]),
    ),
  });
}
