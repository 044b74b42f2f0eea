import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { eventually } from '../test/support/http.js';
import { startCasStandIn } from './cas-stand-in.js';
import { gateway } from './contenders.js';
import { signInAll } from './sign-in.js';

export const mebibytes = (bytes) => `${Math.round(bytes / 2 ** 20)} MiB`;

/** Runs `measure(server, cookie)` on a new gateway, in front of an app that `handle` serves. */
export async function withGateway(handle, measure) {
  const cas = await startCasStandIn();
  const app = http.createServer({ requestTimeout: 0 }, handle);
  await once(app.listen(0, '127.0.0.1'), 'listening');
  const server = await gateway('ticketgate').start({
    casUrl: cas.url,
    appUrl: `http://127.0.0.1:${app.address().port}`,
  });
  try {
    const [{ cookie }] = await signInAll(`${server.url}/`, ['alice']);
    return await measure(server, cookie);
  } finally {
    await server.stop();
    app.close().closeAllConnections();
    cas.stop();
  }
}

/** Resident bytes now, or with 'VmHWM' the most so far. */
export function residentBytes(pid, field = 'VmRSS') {
  return Number(new RegExp(`^${field}:\\s*(\\d+)`, 'm').exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * 1024;
}

/** Asks a gateway that runs with heap-probe.js. */
export async function liveBytes(server) {
  const readings = () => [...server.output().matchAll(/^live-bytes (\d+)\n/gm)];
  const before = readings().at(-1)?.[1];
  process.kill(server.pid, 'SIGUSR2');
  return Number(await eventually(() => readings().at(-1)?.[1] !== before && readings().at(-1)[1], 30_000));
}
