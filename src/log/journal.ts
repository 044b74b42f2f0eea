import type { Logger } from './logger.js';

/** The part of a request that may be logged. The query is not, as it may hold a ticket. */
export interface Subject {
  readonly id: string;
  readonly method: string;
  readonly site: { readonly host: string; readonly origin: string } | undefined;
  readonly path: string;
  readonly address: string;
  readonly user: string | undefined;
  readonly route: string | undefined;
}

export interface Entry {
  event: string;
  reason: string;
  user?: string | undefined;
  route?: string | undefined;
  status?: number;
  code?: string;
}

export interface Fields extends Entry {
  requestId: string;
  address: string;
}

/** Is told of everything, whatever the log's level. */
export interface Observer {
  onEvent(fields: Fields): void;
  onRequest(route: string | undefined, status: number, ms: number): void;
}

const MAX_LOGGED_PATH = 512;

/** Writes what happens to requests, one line for each event. */
export class Journal {
  constructor(
    readonly log: Logger,
    readonly observer?: Observer,
  ) {}

  record(level: 'debug' | 'info' | 'warn' | 'error', subject: Subject, { reason, ...entry }: Entry): void {
    const { id: requestId, address, user, method, site } = subject;
    const route = subject.route ?? site?.origin;
    const fields = {
      requestId,
      user,
      address,
      route,
      method,
      host: site?.host,
      path: loggedPath(subject),
      ...entry,
      reason,
    };
    this.observer?.onEvent(fields);
    this.log[level](fields, entry.event);
  }

  access(subject: Subject, status: number, ms: number): void {
    const { id: requestId, address, user, method, site } = subject;
    const path = loggedPath(subject);
    this.log.info({ requestId, user, address, method, host: site?.host, path, status, ms }, 'request');
  }
}

/** Java apps put their session id in a path parameter. */
function loggedPath({ path }: Subject): string {
  return (path.includes(';') ? path.replace(/;[^/]*/g, ';') : path).slice(0, MAX_LOGGED_PATH);
}
