import { Command } from 'commander';
import { effectiveSettings } from '../config/effective.js';
import { loadConfig } from '../config/load.js';
import { formatProblem } from '../config/problems.js';
import { configOption, example } from './options.js';
import type { ConfigOptions } from './options.js';

interface Options extends ConfigOptions {
  json?: boolean;
}

export const checkCommand = new Command('check')
  .description('validate the config file')
  .addOption(configOption())
  .option('--json', 'print the effective config, with secrets masked')
  .addHelpText('after', example('ticketgate check --config ticketgate.yaml'))
  .action(check);

function check(options: Options): void {
  const config = loadConfig(options.config);
  for (const warning of config.warnings) console.error(`warning: ${formatProblem(warning)}`);
  const count = config.routes.length;
  if (options.json) console.log(JSON.stringify(effectiveSettings(config), null, 2));
  else console.log(`${config.file} is valid, with ${count} ${count === 1 ? 'route' : 'routes'}.`);
}
