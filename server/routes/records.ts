import type { HttpBindings } from "@hono/node-server";
import type { Handler } from "hono";
import { HTTPException } from "hono/http-exception";
import type { WebhookLanding } from "../../ingest/feeds/webhook.js";
import { Gate } from "../../runtime/async/concurrency.js";
import { FlightlakeError, hasCode, messageOf, usage } from "../../runtime/error.js";
import { bearerToken, tokensInAddress, tokenTest } from "../guard.js";
import { LIMITS } from "../limits.js";
import { checkParameters } from "./parameters.js";
import { readRequestBody } from "./request-body.js";

export interface Webhook {
  token: string;
  landing: WebhookLanding;
}

/** `POST /api/records`. It has a token of its own, since a sender needs no dashboard and a visitor may not write. */
export function recordsRoute(webhook: Webhook | undefined): Handler<{ Bindings: HttpBindings }> {
  if (!webhook)
    return (c) => c.json({ error: "this takes records only in `serve`, with FLIGHTLAKE_INGEST_TOKEN set." }, 404);
  const isToken = tokenTest(webhook.token);
  const requests = new Gate("requests with records", { running: LIMITS.recordRequests, waiting: 0 });
  let bytesUnderWay = 0;

  return async (c) => {
    if (![...tokensInAddress(c), bearerToken(c)].some(isToken))
      return c.json({ error: "give the ingest token, as a bearer token or as ?token=." }, 401, {
        "www-authenticate": "Bearer",
      });
    const { mapping, dataset } = checkParameters(c, ["mapping", "dataset"]);
    if ((c.req.header("content-encoding") ?? "identity") !== "identity")
      throw usage("the body must not be compressed.");

    let bytes = 0;
    const admit = (more: number): void => {
      if (bytesUnderWay + more > LIMITS.recordBytesUnderWay)
        throw new FlightlakeError(
          "busy",
          `${bytesUnderWay} bytes of records are under way already.`,
          "Try again in a moment.",
        );
      bytes += more;
      bytesUnderWay += more;
    };
    try {
      return await requests.run(async () => {
        const body = await readRequestBody(c.env.incoming, LIMITS.recordBytes, admit);
        return c.json(
          await webhook.landing.receive({ body, mapping, dataset, idempotencyKey: c.req.header("idempotency-key") }),
        );
      });
    } catch (error) {
      throw hasCode(error, "conflict") ? new HTTPException(422, { message: messageOf(error) }) : error;
    } finally {
      bytesUnderWay -= bytes;
    }
  };
}
