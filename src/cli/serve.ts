import cluster from 'node:cluster';
import { Command } from 'commander';
import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problems.js';
import { createLogger } from '../log/logger.js';
import { start } from '../runtime/start.js';
import { tuneAllocator } from '../runtime/tuning.js';
import { startWorkers } from '../runtime/workers.js';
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
  if (cluster.isPrimary) for (const warning of config.warnings) log.warn(formatProblem(warning));
  tuneAllocator();

  const { workers, routes, settings } = config;
  const running = workers > 1 && cluster.isPrimary ? await startWorkers(workers, log) : await start(config, { log });
  const port = 'port' in running ? running.port : settings.listen.port;
  if (cluster.isPrimary) log.info({ port, routes: routes.length, workers }, 'listening');

  // A service manager signals the workers as well as their primary, so a signal may come twice.
  let stopping: Promise<void> | undefined;
  const stop = (): void => void (stopping ??= running.close().then(() => process.exit(0)));
  process.on('SIGTERM', stop).on('SIGINT', stop);
}
