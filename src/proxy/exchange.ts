import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Dispatcher } from 'undici';
import type { Route, Upstream } from '../config/model.js';
import { awaitsContinue, hasBody } from '../http/body.js';
import { Failure } from '../http/failure.js';
import type { Visit } from '../http/visit.js';
import { readAnswerHeaders } from './answer-headers.js';
import type { AnswerHeaders } from './answer-headers.js';
import { discard } from './connections.js';
import type { Connection, Pool, Pools } from './connections.js';
import { upstreamTarget } from './mapping.js';

/** A request that the pipeline has let through. */
export interface Forwarding {
  readonly visit: Visit;
  readonly route: Route;
  /** Names and values in turn, without Host. */
  readonly headers: string[];
  /** Called at most once, before or after the answer has begun. */
  readonly onFailure: (failure: Failure) => void;
}

/** How the plugin learns that the app has answered. The headers stay with the exchange, as a raw list. */
export type Answered = (error: Error | null, answer?: { statusCode: number; headers: object; body: Exchange }) => void;

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);
const NO_BYTES = Buffer.alloc(0);

/** One request to an app and its answer. The `on…` methods are undici's. */
export class Exchange implements Dispatcher.DispatchHandler {
  readonly #forwarding: Forwarding;
  readonly #response: ServerResponse;
  readonly #upstream: Upstream;
  readonly #pool: Pool;
  #answered!: Answered;
  #connection: Connection | undefined;
  #phase: 'waiting' | 'reading' | 'relaying' | 'over' = 'waiting';
  #headers!: AnswerHeaders;
  #status = 0;
  #reason = '';
  #resume!: () => void;
  #written = false;
  #uploading = false;

  constructor(forwarding: Forwarding, response: ServerResponse, pools: Pools) {
    this.#forwarding = forwarding;
    this.#response = response;
    this.#upstream = forwarding.route.upstreams[0]!;
    this.#pool = pools.of(this.#upstream, forwarding.route);
  }

  start(answered: Answered): void {
    if (this.#forwarding.visit.request.socket.destroyed) return;
    this.#answered = answered;
    this.#response.on('close', () => this.#stop());
    this.#send(this.#pool.take());
  }

  #send(connection: Connection): void {
    const { visit, route, headers } = this.#forwarding;
    this.#connection = connection;
    this.#uploading = hasBody(visit.request);
    const options = {
      method: visit.method,
      path: upstreamTarget(visit.target, route, this.#upstream),
      headers: ['host', route.site.host, ...headers],
      body: this.#uploading ? this.#upload(visit.request) : null,
      headersTimeout: route.timeoutMs,
      // Left out, undici would take it from Host and reconnect when that changes. The connector sets the real one.
      servername: this.#upstream.hostname,
    };
    connection.client.dispatch(options as Dispatcher.DispatchOptions, this);
  }

  /** Runs only once the app is connected, and keeps undici from destroying the client's request. */
  async *#upload(request: IncomingMessage): AsyncGenerator<Buffer> {
    if (awaitsContinue(request)) this.#response.writeContinue();
    try {
      yield* request.iterator({ destroyOnReturn: false });
      this.#uploading = false;
    } finally {
      request.resume();
    }
  }

  onConnect(): void {}

  onResponseStarted(): void {
    this.#phase = 'reading';
  }

  onHeaders(statusCode: number, raw: Buffer[], resume: () => void, reason: string): boolean {
    if (statusCode < 200) return true;
    this.#headers = readAnswerHeaders(raw, this.#forwarding.route, this.#upstream);
    this.#reason = reason;
    this.#resume = resume;
    this.#status = statusCode;
    // Fastify refuses a status above 599, which some old apps use. The client gets the real one.
    this.#answered(null, { statusCode: Math.min(statusCode, 599), headers: {}, body: this });
    return true;
  }

  /** Begins the answer to the client. */
  relay(): void {
    const statusCode = this.#status;
    const response = this.#response;
    const { list, length } = this.#headers;
    response.sendDate = false;
    response.writeHead(statusCode, Buffer.from(this.#reason).toString('latin1'), list);
    this.#phase = 'relaying';
    if (statusCode === 204 || statusCode === 304) {
      // undici would wait for, or complain of, the body that their Content-Length describes.
      if (length) this.#stop();
      response.end();
    } else if (length === undefined) {
      process.nextTick(() => this.#flushHeaders());
    }
  }

  /** An event stream may be silent for long, and its client waits for the headers. */
  #flushHeaders(): void {
    if (!this.#written && this.#phase === 'relaying') this.#response.write(NO_BYTES);
  }

  onData(chunk: Buffer): boolean {
    if (this.#phase !== 'relaying') return true;
    const response = this.#response;
    const isWhole = !this.#written && chunk.length === this.#headers.length;
    this.#written = true;
    if (isWhole) {
      response.end(chunk);
      return true;
    }
    if (response.write(chunk) || chunk.length === 0) return true;
    response.once('drain', this.#resume);
    return false;
  }

  onComplete(): void {
    if (this.#phase !== 'relaying') return this.#stop();
    if (this.#headers.keepsAlive && !this.#uploading) {
      this.#pool.give(this.#connection!);
      this.#connection = undefined;
    }
    this.#stop();
    if (!this.#response.writableEnded) this.#response.end();
  }

  onError(error: Error & { code?: string }): void {
    const phase = this.#phase;
    if (phase === 'over') return;
    const timedOut = /TIMEOUT|ETIMEDOUT/.test(error.code ?? '');
    if (phase === 'waiting' && !timedOut && this.#metClosingConnection()) {
      discard(this.#connection!);
      return this.#send(this.#pool.open());
    }
    this.#stop();
    if (this.#forwarding.visit.request.socket.destroyed) return;
    const stage = phase === 'relaying' ? 'broke off its answer' : timedOut ? 'did not answer in time' : 'failed';
    const detail = `the app at ${this.#upstream.origin} ${stage}: ${error.message || error.code}. ${adviceFor(error)}`;
    const failure = new Failure(timedOut ? 'app_timeout' : 'app_unavailable', detail);
    if (phase === 'relaying') this.#forwarding.onFailure(failure);
    else this.#answered(failure);
  }

  /** An app may close a kept-alive connection just as we write to it. Only a harmless request is sent again. */
  #metClosingConnection(): boolean {
    const { visit } = this.#forwarding;
    return this.#connection!.reused && SAFE_METHODS.has(visit.method) && !hasBody(visit.request);
  }

  #stop(): void {
    this.#phase = 'over';
    if (this.#connection) discard(this.#connection);
    this.#connection = undefined;
  }
}

function adviceFor({ code = '' }: { code?: string }): string {
  if (/CERT|SIGNATURE|ISSUER/.test(code)) return "Name its certificate's issuer in the route's ca, and check to";
  if (code === 'UND_ERR_HEADERS_TIMEOUT') return "If it is just slow, raise the route's timeout";
  return "Check that it runs, and the route's to";
}
