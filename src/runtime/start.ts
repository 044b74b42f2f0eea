// Puts the parts together into one running gateway.
import type { Config } from '../config/model.js';
import { Sessions } from '../gateway/sessions.js';
import { Journal } from '../log/journal.js';
import type { Logger } from '../log/logger.js';
import { createMemoryStore } from '../store/memory.js';
import type { Clock } from '../store/store.js';
import { createApp } from './app.js';
import { createListener, drain, listen } from './listener.js';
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
  const store = createMemoryStore(now);
  const sessions = new Sessions(store, now, () => config.settings.session);
  const parts = assemble(config, { store, sessions, journal: new Journal(log), now });

  const app = await createApp(() => parts);
  const server = createListener((request, response) => app.routing(request, response));
  const close = async (graceMs = DRAIN_MS): Promise<void> => {
    await drain(server, graceMs);
    await Promise.all([app.close(), parts.close(), store.close()]);
  };
  return { port: await listen(server, config.settings.listen), close };
}
