import { gzipSync } from "node:zlib";
import { expect, test } from "vitest";
import { ingest } from "#dist/ingest/files/ingest";
import { Lake } from "#dist/lake/lake";
import { file, folder } from "../support/lakes.js";

/** A file that starts with these bytes, and goes on as a binary file does. */
const starting = (start) => Buffer.concat([Buffer.from(start, "latin1"), Buffer.alloc(600, "\0\x01\x02a\n")]);

test.each([
  ["an Arrow (Feather) file", "read_feather", starting("ARROW1")],
  ["an Arrow stream", "open_stream", starting("\xff\xff\xff\xffx\x02\0\0")],
  ["an R object", "readRDS", gzipSync(starting("X\n\0\0\0\x03"))],
  ["an R workspace", "load", gzipSync(starting("RDX3\nX\n"))],
  ["a SAS data set", "sas7bdat", starting(`${"\0".repeat(12)}\xc2\xea\x81\x60\xb3\x14\x11\xcf`)],
  ["a SAS transport file", "xport", starting("HEADER RECORD*******LIBRARY HEADER RECORD!!!!!!!")],
  ["a Stata file", "read_stata", starting("<stata_dta><header>")],
  ["a Stata file", "read_stata", starting("r\x02\x01\0")],
  ["a Python pickle", "read_pickle", starting("\x80\x04\x95")],
  ["a JSON list of lists", 'orient="records"', '[[2008,1,3,"JFK","LAX"],[2008,1,4,"JFK","LAX"]]'],
  ["an SQLite database", "sqlite3 -header -csv", starting("SQLite format 3\0")],
])("%s is refused with its kind and the line that exports it", async (kind, line, content) => {
  const [{ error }] = (await ingest(await Lake.open(folder()), [file(content, "data")])).refused;
  expect(error).toContain(`data is ${kind}`);
  expect(error).toContain(line);
});

test.each([
  ["Name,Description\nOrigin,Where it left from\nDest,Where it was bound\n", "not those of any dataset"],
  ["Code,Description,Type\n737,Narrow body,jet\nDH8,High wing,turboprop\n", "this is not airports or carriers"],
])("the notes %j are not taken for airports", async (notes, words) => {
  expect((await ingest(await Lake.open(folder()), [file(notes)])).refused[0].error).toContain(words);
});
