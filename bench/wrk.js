import { execFile } from 'node:child_process';
import { writeFile } from 'node:fs/promises';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

const SCRIPT = fileURLToPath(new URL('load.lua', import.meta.url));

export function writeSessions(file, sessions) {
  return writeFile(file, sessions.map(({ user, cookie }) => `${user}\t${cookie}\n`).join(''));
}

/** Resolves to `{ requests, seconds }`. Rejects if any answer was not the app's, or any connection failed. */
export async function runWrk({ url, size, sessionsFile, connections, seconds, cpu }) {
  const wrk = ['wrk', '-t1', `-c${connections}`, `-d${seconds}s`, '--timeout', '10s', '-s', SCRIPT, `${url}/${size}`];
  const { stdout } = await promisify(execFile)('taskset', ['-c', `${cpu}`, ...wrk, '--', sessionsFile, `${size}`]);
  const { requests, microseconds, wrong, wrongStatus, socketErrors } = JSON.parse(stdout.trim().split('\n').at(-1));
  if (wrong > 0) throw new Error(`${wrong} of ${requests} answers were not the app's, one with status ${wrongStatus}`);
  if (socketErrors > 0) throw new Error(`${socketErrors} socket errors or time-outs:\n${stdout}`);
  if (requests === 0) throw new Error(`no answer in ${seconds} s`);
  return { requests, seconds: microseconds / 1e6 };
}
