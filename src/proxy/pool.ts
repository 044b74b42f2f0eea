import type { Route, Upstream } from '../config/model.js';
import { causeOf } from '../log/errors.js';
import type { Logger } from '../log/logger.js';
import { adviceFor } from './app-failure.js';
import { Connection, type Owner } from './client/connection.js';
import { connectorFor, type Connector } from './client/connector.js';

const PROBE_MS = 1000;
const DEADLINE_CHECK_MS = 250;

/** Connections to one app. There is one for each request in flight, so a long poll holds up nobody. */
export class Pool implements Owner {
  readonly connect: Connector;
  /** Whether the last attempt to connect failed. */
  isDown = false;
  readonly #all = new Set<Connection>();
  readonly #idle: Connection[] = [];
  /** Only for routes with `reuseConnections: always`. Other routes to the same app must not get these. */
  readonly #idleAfterBody: Connection[] = [];
  #timer: NodeJS.Timeout | undefined;
  #probeAt = 0;

  constructor(
    readonly upstream: Upstream,
    publicName: string,
    private readonly log: Logger,
  ) {
    this.connect = connectorFor(upstream, publicName);
  }

  take(reuse: Route['reuseConnections']): Connection {
    if (reuse === 'never') return this.open();
    return (reuse === 'always' ? this.#idleAfterBody.pop() : undefined) ?? this.#idle.pop() ?? this.open();
  }

  open(isForUpgrade = false): Connection {
    const connection = new Connection(this, isForUpgrade);
    this.#all.add(connection);
    // One timer for all is cheaper than one for each request.
    this.#timer ??= setInterval(() => this.#checkDeadlines(), DEADLINE_CHECK_MS).unref();
    return connection;
  }

  give(connection: Connection): void {
    if (connection.becomeIdle()) this.#idleListFor(connection).push(connection);
    else connection.close();
  }

  onConnected(): void {
    this.isDown = false;
  }

  onClosed(connection: Connection): void {
    this.#all.delete(connection);
    const idle = this.#idleListFor(connection);
    const index = connection.isReused ? idle.indexOf(connection) : -1;
    if (index >= 0) idle.splice(index, 1);
  }

  #idleListFor({ carriedBody }: Connection): Connection[] {
    return carriedBody ? this.#idleAfterBody : this.#idle;
  }

  #checkDeadlines(): void {
    const now = performance.now();
    for (const connection of this.#all) connection.checkDeadline(now);
    if (this.#all.size > 0) return;
    clearInterval(this.#timer);
    this.#timer = undefined;
  }

  markDown(error: Error): void {
    if (!this.isDown) {
      const reason = `${causeOf(error)}. ${adviceFor(error)}`;
      this.log.warn({ event: 'upstream_down', upstream: this.upstream.origin, reason }, 'upstream_down');
    }
    this.isDown = true;
    this.#probeAt = performance.now() + PROBE_MS;
  }

  /** An app that is down is probed now and then, beside the requests, so that none has to wait for it. */
  isUsable(): boolean {
    if (this.isDown && performance.now() >= this.#probeAt) void this.probe();
    return !this.isDown;
  }

  async probe(): Promise<Error | null> {
    this.#probeAt = Infinity;
    const error = await this.open().probe();
    if (error) this.markDown(error);
    return error;
  }

  close(): void {
    for (const connection of [...this.#idle, ...this.#idleAfterBody]) connection.close();
  }
}

/** Pools outlive a reload. Routes to the same app share one, if they trust it in the same way. */
export class Pools {
  readonly #byKey = new Map<string, Pool>();
  readonly #byUpstream = new WeakMap<Upstream, Pool>();

  constructor(private readonly log: Logger) {}

  of(upstream: Upstream, { site }: Route): Pool {
    let pool = this.#byUpstream.get(upstream);
    if (pool) return pool;
    const { origin, ca, pin, isLegacy } = upstream;
    const key = origin.startsWith('https:') ? JSON.stringify([origin, site.hostname, ca, pin, isLegacy]) : origin;
    pool = this.#byKey.get(key) ?? new Pool(upstream, site.hostname, this.log);
    this.#byKey.set(key, pool);
    this.#byUpstream.set(upstream, pool);
    return pool;
  }

  /** By origin, for the apps that have been asked. */
  health(): [origin: string, isUp: boolean][] {
    return [...this.#byKey.values()].map(({ upstream, isDown }) => [upstream.origin, !isDown]);
  }

  close(): void {
    this.#byKey.forEach((pool) => pool.close());
  }
}
