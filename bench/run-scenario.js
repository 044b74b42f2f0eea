import { mkdtemp, rm } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { startApp } from './app.js';
import { startCasStandIn } from './cas-stand-in.js';
import { chooseCores, cpuSeconds } from './cpu.js';
import { liveBytes, residentBytes } from './memory.js';
import { signInAll } from './sign-in.js';
import { runWrk, writeSessions } from './wrk.js';

const MAX_WARM_UP_SECONDS = 3;

/** Resolves to a sample `{ name, size, perSecond, cpuMicroseconds, busy }` for each contender, size and round. */
export async function runScenario(scenario, { rounds, seconds, onSample }) {
  const cores = chooseCores();
  const folder = await mkdtemp(join(tmpdir(), 'ticketgate-bench-'));
  const servers = [];
  const keep = (server) => (servers.push(server), server);
  try {
    const cas = keep(await startCasStandIn());
    const app = keep(await startApp({ sizes: scenario.sizes, cpu: cores.load }));
    const entrants = [];
    for (const [index, contender] of scenario.contenders.entries()) {
      const server = keep(await contender.start({ casUrl: cas.url, appUrl: app.url, cpu: cores.proxy }));
      const sessionsFile = join(folder, `sessions-${index}`);
      // The first logins load and compile code, which is no part of a session.
      if (contender.weighs) await makeSessions({ ...scenario, sessions: 3000 }, { signsIn: true }, server);
      const empty = contender.weighs && (await liveBytes(server));
      const sessions = await makeSessions(scenario, contender, server);
      if (contender.weighs) {
        const bytes = Math.round(((await liveBytes(server)) - empty) / sessions.length);
        console.log(`${contender.name}: ${bytes} bytes for each session`);
      }
      await writeSessions(sessionsFile, sessions);
      entrants.push({ name: contender.name, server, sessionsFile, connections: scenario.connections, cpu: cores.load });
    }
    if (scenario.measure) return await scenario.measure(entrants, scenario.sizes, { rounds, seconds });
    return await runRounds(entrants, scenario.sizes, { rounds, seconds, onSample });
  } finally {
    for (const server of servers.reverse()) await server.stop();
    await rm(folder, { recursive: true, force: true });
  }
}

function makeSessions(scenario, contender, server) {
  const users = Array.from({ length: contender.sessions ?? scenario.sessions }, (_, index) => `user${index}`);
  if (!contender.signsIn) return users.map((user) => ({ user, cookie: '' }));
  return signInAll(`${server.url}/${scenario.sizes[0]}`, users);
}

async function runRounds(entrants, sizes, { rounds, seconds, onSample }) {
  const samples = [];
  for (const size of sizes) {
    for (const entrant of entrants) await measure(entrant, size, Math.min(seconds, MAX_WARM_UP_SECONDS));
    for (let round = 0; round < rounds; round++) {
      // Another contender goes first each round, so that a drift in the machine's speed favours none.
      for (const turn of entrants.keys()) {
        samples.push(await measure(entrants[(round + turn) % entrants.length], size, seconds));
        onSample(samples.at(-1), round + 1);
      }
    }
  }
  return samples;
}

async function measure({ name, server, ...load }, size, seconds) {
  const before = cpuSeconds(server.pid);
  const result = await runWrk({ ...load, url: server.url, size, seconds }).catch((cause) => {
    throw new Error(`${name}: ${cause.message}\n${server.output().slice(-2000)}`, { cause });
  });
  const used = cpuSeconds(server.pid) - before;
  return {
    name,
    size,
    perSecond: result.requests / result.seconds,
    cpuMicroseconds: (used * 1e6) / result.requests,
    busy: used / result.seconds,
    peakBytes: server.isGateway ? residentBytes(server.pid, 'VmHWM') : undefined,
  };
}
