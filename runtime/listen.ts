import { once } from "node:events";
import type { Server } from "node:http";
import type { AddressInfo } from "node:net";
import { FlightlakeError, messageOf } from "./error.js";

/** Starts a server, and gives its address. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new FlightlakeError(
      "input",
      `cannot listen on ${host}: ${messageOf(error)}.`,
      "Give another --port or --host.",
    );
  });
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}
