import { Command } from 'commander';
import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problems.js';
import { createLogger } from '../log/logger.js';
import { start } from '../runtime/start.js';
import { tuneAllocator } from '../runtime/tuning.js';
import { configOption, example } from './options.js';
import type { ConfigOptions } from './options.js';

export const serveCommand = new Command('serve')
  .description('run the gateway')
  .addOption(configOption())
  .addHelpText('after', example('ticketgate serve --config /etc/ticketgate/ticketgate.yaml'))
  .action(serve);

async function serve(options: ConfigOptions): Promise<void> {
  const config = loadConfig(options.config);
  const log = createLogger(config.settings.log.level);
  for (const warning of config.warnings) log.warn(formatProblem(warning));
  tuneAllocator();

  const running = await start(config, { log });
  log.info({ port: running.port, routes: config.routes.length }, 'listening');
  const stop = (): void => void running.close().then(() => process.exit(0));
  process.once('SIGTERM', stop).once('SIGINT', stop);
}
