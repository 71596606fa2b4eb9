import { expect, test } from "vitest";
import { RejectWatch } from "#dist/ingest/rejections";
import { file, folder } from "../support/lakes.js";
import { cli, succeed } from "../support/program.js";

test("a promotion's summary says when most records were rejected, and why", async () => {
  const place = ["--lake", folder()];
  const promoted = async (...delays) => {
    const lines = delays.map((delay) => `2008-01-01,JFK,LAX,${delay}\n`);
    await succeed(cli(["ingest", file(`flightdate,origin,dest,depdelay\n${lines.join("")}`), ...place]));
    return succeed(cli(["promote", ...place]));
  };
  expect(await promoted(1, "x")).not.toContain("Most records");
  expect(await promoted(1, "x", "y")).toContain(
    "rejected (2 of 3). The commonest reason: depdelay is not a whole number.",
  );
});

test("a daemon's alarm passes over strays, and ends once most of the latest records are good", () => {
  const watch = new RejectWatch();
  const after = (records, rejected) => {
    watch.add({ dataset: "flights", records, rejected, warning: rejected > records / 2 ? "why" : undefined });
    return watch.problem;
  };
  expect([after(1, 1), after(50_000, 0), after(1, 1), after(1000, 1000), after(10, 0), after(1000, 0)]).toEqual([
    ...[undefined, undefined, undefined],
    ...["why", "why", undefined],
  ]);
});
