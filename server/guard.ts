import { createHash, timingSafeEqual } from "node:crypto";
import type { Context, MiddlewareHandler } from "hono";
import { getCookie, setCookie } from "hono/cookie";
import { usage } from "../runtime/error.js";

export interface Access {
  host: string;
  token?: string;
}

const LOOPBACK = /^(localhost|127(\.\d+){3}|\[?::1\]?)$/i;

/** The path that needs no token, as a probe has none. It shows problems, which can name a path or a reject's reason. */
const OPEN_PATH = "/healthz";

/** The cookie that earlier releases set, which is still taken. */
const RELEASED_COOKIE = "flightlake";

export const PAGE_PATHS = ["/", "/index.html"];

export function checkAccess({ host, token }: Access): void {
  if (LOOPBACK.test(host) || token) return;
  throw usage(
    `other machines could reach the dashboard on ${host}, so it needs a token.`,
    "Set FLIGHTLAKE_DASHBOARD_TOKEN to a long random text.",
  );
}

function digest(text: string): Buffer {
  return createHash("sha256").update(text).digest();
}

/** The test for a token. It takes the same time however much of a guess is right. */
export function tokenTest(token: string): (given: string | undefined) => boolean {
  const expected = digest(token);
  return (given) => given !== undefined && timingSafeEqual(digest(given), expected);
}

/** What `?token=` can mean. A token is pasted as it is, so a plus sign in it may be itself, and not a space. */
export function tokensInAddress(c: Context): string[] {
  const token = c.req.query("token");
  return token === undefined ? [] : [token, token.replaceAll(" ", "+")];
}

export function bearerToken(c: Context): string | undefined {
  return c.req.header("authorization")?.replace(/^Bearer /i, "");
}

/** Checks the token, and the Host header so that no other site can reach a loopback server under its own name. */
export function guard({ host, token }: Access): MiddlewareHandler {
  const isToken = tokenTest(token ?? "");
  // A browser keeps cookies by host and not by port, so each token has a cookie of its own.
  const cookie = `flightlake-${digest(token ?? "").toString("hex", 0, 4)}`;
  return async (c, next) => {
    if (LOOPBACK.test(host) && !LOOPBACK.test((c.req.header("host") ?? "").replace(/:\d+$/, "")))
      return c.text("This server answers only to localhost.", 403);
    if (!token || c.req.path === OPEN_PATH) return next();

    const inAddress = tokensInAddress(c);
    const inHeaders = bearerToken(c) ?? getCookie(c, cookie) ?? getCookie(c, RELEASED_COOKIE);
    const given = inAddress.length > 0 ? inAddress : [inHeaders];
    if (!given.some(isToken)) return c.text("Add ?token=… to the address.", 401);
    if (inAddress.length === 0 || !PAGE_PATHS.includes(c.req.path)) return next();

    // A browser keeps the token in a cookie, and out of its address bar.
    setCookie(c, cookie, token, { httpOnly: true, sameSite: "Lax" });
    return c.redirect("./");
  };
}
