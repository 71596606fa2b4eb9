import { spawn } from "node:child_process";
import { closeSync, openSync, readFileSync } from "node:fs";
import { type AddressInfo, connect, createServer } from "node:net";
import { setTimeout as sleep } from "node:timers/promises";

export const LOOPBACK = "127.0.0.1";

export interface Server {
  pid: number;
  log: string;
}

/** Starts a server that outlives this process, as the leader of a process group. */
export function launch(
  command: string,
  args: string[],
  log: string,
  env: NodeJS.ProcessEnv = {},
  cwd?: string,
): Server {
  const output = openSync(log, "a");
  const child = spawn(command, args, {
    cwd,
    detached: true,
    stdio: ["ignore", output, output],
    env: { ...process.env, ...env },
  });
  child.on("error", () => {}).unref();
  closeSync(output);
  if (child.pid === undefined) throw new Error(`${command} is not installed. Install it, and try again.`);
  return { pid: child.pid, log };
}

function signal(pid: number, name: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, name);
  } catch {
    return false;
  }
}

export function isRunning({ pid }: Server): boolean {
  try {
    // A process that nobody has reaped still takes signals.
    return signal(pid, 0) && !/\) Z /.test(readFileSync(`/proc/${pid}/stat`, "utf8"));
  } catch {
    return signal(pid, 0);
  }
}

export async function stop(server: Server, graceMs = 0): Promise<void> {
  const deadline = Date.now() + graceMs;
  signal(-server.pid, "SIGTERM");
  while (isRunning(server) && Date.now() < deadline) await sleep(50);
  signal(-server.pid, "SIGKILL");
  while (isRunning(server)) await sleep(20);
}

/** Waits until `ready` holds. If it does not, or one of the servers dies, all are stopped. */
export async function waitUntil(name: string, servers: Server[], ready: () => Promise<boolean>): Promise<void> {
  const deadline = Date.now() + 180_000;
  while (!(await ready().catch(() => false))) {
    const dead = servers.find((server) => !isRunning(server));
    if (dead || Date.now() > deadline) {
      await Promise.all(servers.map((server) => stop(server)));
      const log = servers.length > 0 ? readFileSync((dead ?? servers[0]).log, "utf8").slice(-3000) : "";
      throw new Error(`${name} did not start.\n${log}`);
    }
    await sleep(200);
  }
}

export function isListening(port: number): Promise<boolean> {
  return new Promise((resolve) => {
    const socket = connect(port, LOOPBACK, () => socket.end(() => resolve(true)));
    socket.on("error", () => resolve(false));
  });
}

export async function freePorts(count: number): Promise<number[]> {
  const servers = Array.from({ length: count }, () => createServer());
  await Promise.all(servers.map((server) => new Promise<void>((resolve) => server.listen(0, LOOPBACK, resolve))));
  const ports = servers.map((server) => (server.address() as AddressInfo).port);
  await Promise.all(servers.map((server) => new Promise((resolve) => server.close(resolve))));
  return ports;
}
