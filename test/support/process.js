import { freePort, startProgram } from '../peers/index.js';
import { Browser } from './browser.js';
import { BIN, writeConfig } from './gateway.js';

/** `ticketgate serve` in a process of its own, until the test ends: `{ port, pid, output(), stop(signal), browser() }`. */
export async function startGatewayProcess(t, config, { files, env } = {}) {
  const port = await freePort();
  const file = writeConfig(t, { listen: `127.0.0.1:${port}`, ...config }, files);
  const args = [BIN, 'serve', '--config', file];
  const program = await startProgram(process.execPath, args, { port, env, ready: /"listening"/ });
  t.teardown(() => program.stop());
  return { ...program, file, browser: (options) => new Browser(port, options) };
}
