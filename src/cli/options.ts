import { Option } from 'commander';

export interface ConfigOptions {
  config: string;
}

export function configOption(): Option {
  return new Option('-c, --config <file>', 'the config file').default('ticketgate.yaml');
}

export function example(...lines: string[]): string {
  return `\nExample:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
