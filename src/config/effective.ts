import { SECRET_HEADER } from './header-names.js';
import type { Config } from './model.js';
import { describeUsers } from './users/user-sources.js';
import type { ListenAddress } from './values.js';

const UNITS = Object.entries({ d: 86_400_000, h: 3_600_000, m: 60_000, s: 1000, ms: 1 });
const SECRET_KEYS = new Set(['bindPassword', 'password', 'sentinelPassword', 'token']);
const TIME_KEYS = new Set(['timeout', 'idle', 'lifetime', 'grace', 'fresh', 'hsts']);

/** The settings with their defaults, written as a config file would write them. */
export function effectiveSettings({ settings, server }: Config): object {
  const effective = JSON.parse(JSON.stringify(settings, present)) as object;
  return server ? { ...effective, accounts: describeUsers(server.users) } : effective;
}

function present(key: string, value: unknown): unknown {
  if (SECRET_KEYS.has(key) && typeof value === 'string') return '***';
  if (SECRET_HEADER.test(key) && typeof value === 'object' && value && 'value' in value) return { value: '***' };
  if (TIME_KEYS.has(key) && typeof value === 'number') return formatTime(value);
  if (key === 'listen' && typeof value === 'object') return formatAddress(value as ListenAddress);
  return key === 'redis' ? JSON.parse(JSON.stringify(value, withoutCredentials)) : value;
}

function withoutCredentials(key: string, value: unknown): unknown {
  if (typeof value !== 'string' || key === 'username') return value;
  return value.replace(/^(rediss?:\/\/)?([^:@]*:)?.*@/i, '$1$2***@');
}

function formatTime(ms: number): string {
  const [unit, size] = UNITS.find(([, size]) => ms >= size && ms % size === 0) ?? ['s', 1000];
  return `${ms / size}${unit}`;
}

function formatAddress({ host, port }: ListenAddress): string | number {
  if (host === undefined) return port;
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
