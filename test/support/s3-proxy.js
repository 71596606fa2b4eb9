import { once } from "node:events";
import { createServer, request as forward } from "node:http";
import { onTestFinished } from "vitest";

/**
 * Stands between a client and the real S3 server. `fault(request)` gives a status or `{ status, code, headers }` to
 * answer with, "hang", "lose" to apply the request and drop its reply, or nothing to pass it on.
 */
export async function s3Proxy(fault) {
  const target = process.env.AWS_ENDPOINT_URL;
  const server = createServer((request, response) => {
    const chosen = fault(request);
    if (chosen === "hang") return;
    if (chosen && chosen !== "lose") {
      const { status = chosen, code = "Injected", headers } = chosen;
      const body = status === 200 ? "" : `<Error><Code>${code}</Code></Error>`;
      request.resume().on("end", () => response.writeHead(status, headers).end(body));
      return;
    }
    const upstream = forward(target + request.url, { method: request.method, headers: request.headers }, (reply) => {
      if (chosen === "lose") reply.resume().on("end", () => request.socket.destroy());
      else reply.pipe(response.writeHead(reply.statusCode, reply.headers));
    });
    request.pipe(upstream.on("error", () => request.socket.destroy()));
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  return { AWS_ENDPOINT_URL: `http://127.0.0.1:${server.address().port}`, FLIGHTLAKE_S3_TIMEOUT: "1" };
}
