import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { loadConfig } from '../config/loading/load.js';
import { createLogger } from '../log/logger.js';
import { ListenError } from '../runtime/listener.js';
import { start } from '../runtime/start.js';
import { startApps } from './apps.js';
import { relayIpv6 } from './ipv6-relay.js';
import { createNarrator } from './narration.js';
import { ADMIN_TOKEN, LIBRARY_CARDS, LIBRARY_PASSWORD, PASSWORD, USERS, type Ports } from './tour.js';

const CONFIG = fileURLToPath(new URL('../../config/demo.yaml', import.meta.url));

export async function runDemo({ port }: { port: number }): Promise<void> {
  const data = mkdtempSync(join(tmpdir(), 'ticketgate-demo-'));
  process.once('exit', () => rmSync(data, { recursive: true, force: true }));
  const ports: Ports = { gateway: port };
  const config = loadConfig(CONFIG, {
    PORT: String(port),
    ADMIN_PORT: '0',
    DATA_DIR: data,
    ...(await startApps(ports)),
  });
  const log = createLogger('debug', createNarrator(console.log));
  try {
    ports.admin = (await start(config, { log })).adminPort;
    await relayIpv6(port);
  } catch (error) {
    if (!(error instanceof ListenError)) throw error;
    // The demo has no config file in which to change a key.
    const keyless = new ListenError(error.address, error.cause);
    const command = process.env.npm_lifecycle_event === 'start' ? 'npm start --' : 'ticketgate demo';
    keyless.message += `. For example: ${command} --port ${port === 8081 ? 8082 : 8081}`;
    throw keyless;
  }
  // Nothing is kept, so there is nothing to wait for.
  const stop = (): void => process.exit(0);
  process.once('SIGTERM', stop).once('SIGINT', stop);
  console.log(welcome(ports));
}

function welcome({ gateway: port, admin }: Ports): string {
  return `
The ticketgate demo is running, on this machine only.

  Open      http://localhost:${port}/
  Sign in   as ${new Intl.ListFormat('en', { type: 'disjunction' }).format(USERS)}, with the password ${PASSWORD}
  Library   links as ${LIBRARY_CARDS[0]}, with the password ${LIBRARY_PASSWORD}
  Status    http://127.0.0.1:${admin}/, with the token ${ADMIN_TOKEN}
  Config    ${CONFIG}

Each step of the CAS protocol appears here as it happens. Ctrl+C stops the demo.`;
}
