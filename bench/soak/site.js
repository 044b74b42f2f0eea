// Two gateway processes on one Redis, with a CAS server and an app.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { stringify } from 'yaml';
import { freePort, startProgram } from '../../test/peers/index.js';
import { startRedis } from '../../test/peers/redis.js';
import { BIN, SITE } from '../../test/support/gateway.js';
import { startScriptedCas } from '../../test/support/scripted-cas.js';
import { startCheckingApp } from './app.js';

export const GRACE_MS = 2000;
export const TIMEOUT_MS = 2000;
const PROBE = new URL('../heap-probe.js', import.meta.url).href;

export async function startSite(scope, tally) {
  const folder = mkdtempSync(join(tmpdir(), 'ticketgate-soak-'));
  scope.teardown(() => rmSync(folder, { recursive: true, force: true }));
  const [cas, app, port] = await Promise.all([startScriptedCas(scope), startCheckingApp(scope, tally), freePort()]);
  // Many sign in at once, so each names itself in the login URL.
  Object.defineProperty(cas, 'user', { get: () => cas.logins.at(-1).get('as') });

  const lines = ['appendonly yes', 'appendfsync no', `dir "${folder}"`];
  const site = {
    cas,
    app,
    outages: [],
    startRedis: async () => (site.redis = await startRedis(scope, { port, lines })),
  };
  await site.startRedis();

  const config = (hosts) => ({
    log: { access: false },
    cas: { url: cas.url, timeout: `${TIMEOUT_MS / 1000}s` },
    session: { redis: site.redis.setting, grace: `${GRACE_MS / 1000}s` },
    routes: [SITE, ...hosts].map((from) => ({ from, to: app.url, timeout: `${TIMEOUT_MS / 1000}s` })),
  });
  site.nodes = await Promise.all(['a', 'b'].map((name) => startNode(scope, join(folder, `${name}.yaml`), config)));
  return site;
}

/** `life` is the running process, and is undefined from just before a kill until the restart. */
async function startNode(scope, file, config) {
  const port = await freePort();
  const args = ['--import', PROBE, BIN, 'serve', '--config', file];
  const node = {
    port,
    configure: (hosts) => writeFileSync(file, stringify({ listen: `127.0.0.1:${port}`, ...config(hosts) })),
    async start() {
      const life = await startProgram(process.execPath, args, { port, ready: /"listening"/ });
      scope.teardown(() => life.stop('SIGKILL'));
      node.life = life;
    },
  };
  node.configure([]);
  await node.start();
  return node;
}
