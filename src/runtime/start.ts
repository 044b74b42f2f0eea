// Puts the parts together into one running gateway.
import { createCasClient } from '../cas/client.js';
import type { Config } from '../config/model.js';
import type { Gateway } from '../gateway/gateway.js';
import { Sessions } from '../gateway/sessions.js';
import { Journal } from '../log/journal.js';
import type { Logger } from '../log/logger.js';
import { createMemoryStore } from '../store/memory.js';
import type { Clock } from '../store/store.js';
import { createApp } from './app.js';
import { createListener, drain, listen } from './listener.js';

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
  const { cas: casSettings } = config.settings;
  const store = createMemoryStore(now);
  const cas = createCasClient({
    url: casSettings.backchannelUrl ?? config.cas.url,
    protocol: casSettings.protocol,
    ca: config.cas.ca,
    timeoutMs: casSettings.timeout,
  });
  const sessions = new Sessions(store, now, () => config.settings.session);
  const gateway: Gateway = { config, cas, sessions, store, journal: new Journal(log), now };

  const app = await createApp(() => gateway);
  const server = createListener((request, response) => app.routing(request, response));
  const close = async (graceMs = DRAIN_MS): Promise<void> => {
    await drain(server, graceMs);
    await Promise.all([app.close(), cas.close(), store.close()]);
  };
  return { port: await listen(server, config.settings.listen), close };
}
