import { once } from "node:events";
import { type AddressInfo, createServer, type Server } from "node:net";
import { FlightlakeError, messageOf } from "./error.js";

/** Starts a server, and gives its address. */
export async function listen(server: Server, host: string, port: number): Promise<string> {
  await once(server.listen(port, host), "listening").catch((error: unknown) => {
    throw new FlightlakeError(
      "input",
      `cannot listen on ${host}: ${messageOf(error)}.`,
      host === "127.0.0.1" ? "Give another --port." : "Give another --port or --host.",
    );
  });
  return `http://${host.includes(":") ? `[${host}]` : host}:${(server.address() as AddressInfo).port}`;
}

/** Throws if a server could not listen there. It is for commands that have long work to do before they listen. */
export async function checkPortFree(host: string, port: number): Promise<void> {
  const server = createServer();
  await listen(server, host, port);
  await once(server.close(), "close");
}
