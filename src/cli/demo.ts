import { fileURLToPath } from 'node:url';
import { Command, InvalidArgumentError } from 'commander';
import { loadConfig } from '../config/load.js';
import { createLogger } from '../log/logger.js';
import { start } from '../runtime/start.js';
import { startApps } from './demo/apps.js';
import { relayIpv6 } from './demo/ipv6-relay.js';
import { createNarrator } from './demo/narration.js';
import { PASSWORD, USERS } from './demo/tour.js';
import { example } from './options.js';

const CONFIG = fileURLToPath(new URL('../../config/demo.yaml', import.meta.url));

export const demoCommand = new Command('demo')
  .description('try single sign-on with sample users and sample apps, on this machine only')
  .option('-p, --port <number>', 'the port', parsePort, 8080)
  .addHelpText('after', example('ticketgate demo --port 8081', 'npm start -- --port 8081'))
  .action(demo);

function parsePort(text: string): number {
  if (/^[1-9]\d*$/.test(text) && Number(text) <= 65535) return Number(text);
  throw new InvalidArgumentError('Give a number from 1 to 65535.');
}

async function demo({ port }: { port: number }): Promise<void> {
  const config = loadConfig(CONFIG, { PORT: String(port), ...(await startApps(port)) });
  const log = createLogger('debug', createNarrator(console.log));
  try {
    await start(config, { log });
    await relayIpv6(port);
  } catch (error) {
    if (error instanceof Error && error.message.startsWith('cannot listen')) {
      error.message += `. For example: npm start -- --port ${port === 8081 ? 8082 : 8081}`;
    }
    throw error;
  }
  // Everything is in memory, so there is nothing to wait for.
  const stop = (): void => process.exit(0);
  process.once('SIGTERM', stop).once('SIGINT', stop);
  console.log(welcome(port));
}

function welcome(port: number): string {
  return `
The ticketgate demo is running, on this machine only.

  Open      http://localhost:${port}/
  Sign in   as ${new Intl.ListFormat('en', { type: 'disjunction' }).format(USERS)}, with the password ${PASSWORD}
  Config    ${CONFIG}

Each step of the CAS protocol appears here as it happens. Ctrl+C stops the demo.`;
}
