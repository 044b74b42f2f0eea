import { readFileSync } from 'node:fs';
import { eventually } from '../test/support/http.js';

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
