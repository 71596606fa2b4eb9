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
  ["an SQLite database", "sqlite3 -header -csv", starting("SQLite format 3\0")],
])("%s is refused with its kind and the line that exports it", async (kind, line, content) => {
  const [{ error }] = (await ingest(await Lake.open(folder()), [file(content, "data")])).refused;
  expect(error).toContain(`data is ${kind}`);
  expect(error).toContain(line);
});

test("a list of notes is not said to look like airports", async () => {
  const notes = file("Name,Description\nOrigin,Where it left from\nDest,Where it was bound\n");
  expect((await ingest(await Lake.open(folder()), [notes])).refused[0].error).toContain("not those of any dataset");
});
