import type { RedisSource } from '../config/redis.js';
import type { Logger } from '../log/logger.js';
import { masters } from './redis-client.js';
import { RedisLink } from './redis-link.js';
import { subscribe } from './redis-notices.js';
import { APPEND, CAPPED_WRITE, TAKE } from './redis-scripts.js';
import { isOpenSpace, sizeOf, SPACES, StoreError } from './store.js';
import type { Clock, Listener, OpenSpace, Space, Store } from './store.js';

const SCAN_BATCH = 1000;

export async function createRedisStore(source: RedisSource, now: Clock, log: Logger): Promise<Store> {
  const link = new RedisLink(source, now, log);
  const channel = `${source.prefix}ended`;
  const listeners: Listener[] = [];
  const subscription = subscribe(source, channel, listeners, log);
  await link.start(() => {
    // While Redis works and this node does not listen, logouts pass it by.
    if (!subscription.isListening()) listeners.forEach((listener) => listener.onGap());
  });

  // The braces put a capped space in one hash slot, with its queue.
  const name = (space: Space, key: string): string =>
    `${source.prefix}${isOpenSpace(space) ? `{${space}}` : space}:${key}`;
  const script = <T>(lua: string, keys: string[], ...values: (string | number)[]): Promise<T> =>
    link.run((redis) => redis.eval(lua, keys.length, ...keys, ...values)) as Promise<T>;
  const writeCapped = (space: OpenSpace, key: string, value: string, ttl: number): Promise<number> => {
    const keys = [key, '#queue', '#bytes'].map((each) => name(space, each));
    return script(CAPPED_WRITE, keys, value, whole(ttl), sizeOf(value, key), SPACES[space], now());
  };

  return {
    shared: true,
    get awaySince() {
      return link.awaySince;
    },
    get: async (space, key) => (await link.run((redis) => redis.get(name(space, key)))) ?? undefined,
    async set(space, key, value, ttl) {
      if (isOpenSpace(space)) await writeCapped(space, key, value, ttl);
      else await link.run((redis) => redis.set(name(space, key), value, 'PX', whole(ttl)));
    },
    take: async (space, key) => (await script<string | null>(TAKE, [name(space, key)])) ?? undefined,
    delete: async (space, key) => void (await link.run((redis) => redis.del(name(space, key)))),
    extend: async (space, key, ttl) => (await link.run((redis) => redis.pexpire(name(space, key), whole(ttl)))) === 1,
    count: (space, key, ttl) => writeCapped(space, key, '', ttl),
    append: (space, key, item, most, ttl) => script(APPEND, [name(space, key)], item, most, whole(ttl)),
    list: (space, key) => link.run((redis) => redis.lrange(name(space, key), 0, -1)),
    scan: (space) => scan(link, name(space, '')),
    // Nodes read their sessions again every few seconds, so a lost notice only delays.
    announce: async (notice) => void (await link.run((redis) => redis.publish(channel, notice)).catch(() => {})),
    listen: (listener) => void listeners.push(listener),
    close() {
      subscription.stop();
      link.close();
      return Promise.resolve();
    },
  };
}

async function* scan(link: RedisLink, prefix: string): AsyncGenerator<[string, string]> {
  // SCAN may give a key twice.
  const seen = new Set<string>();
  const servers = masters(link.client);
  if (servers.length === 0)
    throw new StoreError('Redis failed: it is not connected. Check that it runs, and session.redis');
  for (const server of servers) {
    let cursor = '0';
    do {
      let keys: string[];
      [cursor, keys] = await link.run(() => server.scan(cursor, 'MATCH', `${prefix}*`, 'COUNT', SCAN_BATCH));
      const fresh = keys.filter((key) => !seen.has(key) && seen.add(key));
      const values = await link.run((redis) => Promise.all(fresh.map((key) => redis.get(key))));
      for (const [index, value] of values.entries())
        if (value !== null) yield [fresh[index]!.slice(prefix.length), value];
    } while (cursor !== '0');
  }
}

function whole(ms: number): number {
  return Math.max(1, Math.ceil(ms));
}
