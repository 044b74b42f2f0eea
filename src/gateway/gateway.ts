import type { TicketValidator } from '../cas/protocol.js';
import type { Config } from '../config/model.js';
import type { Journal } from '../log/journal.js';
import type { Clock, Store } from '../store/store.js';
import type { Sessions } from './sessions/sessions.js';

/** What a request is served with. */
export interface Gateway {
  readonly config: Config;
  readonly cas: TicketValidator;
  readonly sessions: Sessions;
  readonly store: Store;
  readonly journal: Journal;
  readonly now: Clock;
}
