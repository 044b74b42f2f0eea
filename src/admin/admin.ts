import type { Config } from '../config/model.js';
import type { Logger } from '../log/logger.js';
import type { Pools } from '../proxy/connections.js';
import type { Clock, Store } from '../store/store.js';
import type { Report } from './monitor.js';

/** What the admin listener sees of the gateway, and may do to it. */
export interface Admin {
  readonly store: Store;
  readonly pools: Pools;
  readonly log: Logger;
  readonly now: Clock;
  config(): Config;
  /** Why the files on disk are not the running config, if they are not. */
  configProblems(): readonly string[];
  /** One for each process. */
  reports(): Promise<Report[]>;
  endSession(key: string): Promise<unknown>;
  /** Ends a TGT of the built-in server, and signs its services out. */
  endSignOn(key: string): Promise<unknown>;
}
