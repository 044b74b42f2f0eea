// Start-up time, logins a second, and memory with many idle connections, for each contender in turn.
import { once } from 'node:events';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { startApp } from './app.js';
import { startCasStandIn } from './cas-stand-in.js';
import { apache, gateway } from './contenders.js';
import { chooseCores, cpuSeconds } from './cpu.js';
import { mebibytes, residentBytes } from './memory.js';
import { table } from './report.js';
import { signInAll } from './sign-in.js';

const LOGINS = 5000;
const IDLE_CONNECTIONS = 10_000;
const AT_ONCE = 50;

const users = (count) => Array.from({ length: count }, (_, index) => `user${index}`);

export async function measureFootprint() {
  const cores = chooseCores();
  const [cas, app] = [await startCasStandIn(), await startApp({ sizes: [1024], cpu: cores.load })];
  const rows = [];
  try {
    for (const contender of [apache(), gateway('ticketgate')]) {
      const begun = performance.now();
      const server = await contender.start({ casUrl: cas.url, appUrl: app.url, cpu: cores.proxy });
      const startUp = `${Math.round(performance.now() - begun)} ms`;
      try {
        const [session] = await signInAll(`${server.url}/1024`, users(1000));
        // Apache is set up for speed, with room for a few hundred connections.
        const idle = contender.name === 'ticketgate' ? await idleMemory(server, session) : '';
        rows.push([contender.name, startUp, ...(await logins(server)), idle]);
      } finally {
        await server.stop();
      }
    }
  } finally {
    cas.stop();
    await app.stop();
  }
  console.log(
    table(['Contender', 'Start-up', 'Logins/s', 'CPU µs/login', 'Memory, then with 10,000 idle connections'], rows),
  );
}

async function logins({ url, pid }) {
  const [begun, cpu] = [performance.now(), cpuSeconds(pid)];
  await signInAll(`${url}/1024`, users(LOGINS));
  return [(LOGINS * 1000) / (performance.now() - begun), ((cpuSeconds(pid) - cpu) * 1e6) / LOGINS].map((value) =>
    value.toFixed(0),
  );
}

/** Each connection has been served one request. */
async function idleMemory({ port, pid }, { user, cookie }) {
  const before = residentBytes(pid);
  const sockets = [];
  async function open() {
    const socket = net.connect(port, '127.0.0.1');
    sockets.push(socket);
    socket.write(`GET /1024 HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\nX-Sender: ${user}\r\nCookie: ${cookie}\r\n\r\n`);
    if (!String(await once(socket, 'data')).startsWith('HTTP/1.1 200')) throw new Error("an answer was not the app's");
  }
  try {
    while (sockets.length < IDLE_CONNECTIONS) await Promise.all(Array.from({ length: AT_ONCE }, open));
    await sleep(1000);
    if (sockets.some((socket) => socket.closed)) throw new Error('the gateway closed idle connections');
    return `${mebibytes(before)}, ${mebibytes(residentBytes(pid))}`;
  } finally {
    for (const socket of sockets) socket.destroy();
  }
}
