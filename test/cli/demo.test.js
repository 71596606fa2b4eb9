import { expect, test } from "vitest";
import { standIn } from "../support/feeds.js";
import { start } from "../support/program.js";

test("the demo finds that its port is busy before it builds its lake", async () => {
  const { port } = new URL((await standIn()).url);
  const { code, stderr } = await start(["demo", "--port", port]).ended;
  expect([code, stderr]).toEqual([
    1,
    expect.stringMatching(/^error: cannot listen on 127.0.0.1: .*\n {2}Give another --port.\n$/),
  ]);
});
