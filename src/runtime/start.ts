// Puts the parts together into one running gateway.
import type { Config } from '../config/model.js';
import type { RedisSource } from '../config/redis.js';
import { Sessions } from '../gateway/sessions.js';
import { Journal } from '../log/journal.js';
import type { Logger } from '../log/logger.js';
import { Pools } from '../proxy/connections.js';
import { Backlog } from '../store/backlog.js';
import { createMemoryStore } from '../store/memory.js';
import type { Clock, Store } from '../store/store.js';
import { createApp } from './app.js';
import { createListener } from './listener.js';
import { assemble } from './parts.js';

export interface Running {
  readonly port: number;
  /** Lets requests in flight finish, for at most `graceMs`. */
  close(graceMs?: number): Promise<void>;
}

export interface Surroundings {
  log: Logger;
  now?: Clock;
}

const DRAIN_MS = 25_000;

export async function start(config: Config, { log, now = Date.now }: Surroundings): Promise<Running> {
  const store = config.redis ? await openRedis(config.redis, now, log) : createMemoryStore(now);
  const backlog = new Backlog();
  const sessions = new Sessions(store, backlog, now, () => config.settings.session);
  const parts = assemble(config, { store, backlog, sessions, journal: new Journal(log), now });

  const pools = new Pools(log);
  const app = await createApp(pools, () => parts);
  const server = createListener((request, response) => app.routing(request, response));
  const close = async (graceMs = DRAIN_MS): Promise<void> => {
    sessions.streams.closeAll();
    await server.drain(graceMs);
    pools.close();
    const lost = await backlog.close();
    if (lost > 0) log.error(`${lost} logouts could not be written to Redis. Their sessions last until they expire`);
    await Promise.all([app.close(), parts.close(), store.close()]);
  };
  return { port: await server.listen(config.settings.listen), close };
}

/** ioredis is loaded only where it is used. */
async function openRedis(source: RedisSource, now: Clock, log: Logger): Promise<Store> {
  const { createRedisStore } = await import('../store/redis.js');
  return createRedisStore(source, now, log);
}
