import { STATUS_CODES } from 'node:http';
import type { ServerResponse } from 'node:http';
import type { Dispatcher } from 'undici';
import type { Route, Upstream } from '../config/model.js';
import { hasBody } from '../http/body.js';
import type { Failure } from '../http/failure.js';
import type { Visit } from '../http/visit.js';
import { readAnswerHeaders } from './answer-headers.js';
import type { AnswerHeaders } from './answer-headers.js';
import { appFailure, isTimeout } from './app-failure.js';
import type { AppError } from './app-failure.js';
import { discard } from './connections.js';
import type { Connection, Pool, Pools } from './connections.js';
import { upstreamTarget } from './mapping.js';
import { upload } from './upload.js';

/** A request that the pipeline has let through. */
export interface Forwarding {
  readonly visit: Visit;
  readonly route: Route;
  /** Names and values in turn, without Host. */
  readonly headers: string[];
  /** In place of the route's. */
  readonly timeoutMs?: number;
  /** If given, the app's answer is dropped, and this answers instead. */
  readonly replaceAnswer?: (headers: string[]) => void;
  /** Called at most once, before or after the answer has begun. */
  readonly onFailure: (failure: Failure) => void;
}

/** How the plugin learns that the app has answered. The headers stay with the exchange, as a raw list. */
export type Answered = (error: Error | null, answer?: { statusCode: number; headers: object; body: Exchange }) => void;

const SAFE_METHODS = new Set(['GET', 'HEAD', 'OPTIONS']);
/** A later close is the app's own doing: it may have acted on the request. */
const CLOSING_RACE_MS = 250;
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
  #sentAt = 0;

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
    this.#sentAt = performance.now();
    this.#uploading = hasBody(visit.request);
    const options = {
      method: visit.method,
      path: upstreamTarget(visit.target, route, this.#upstream),
      headers: ['host', route.site.host, ...headers],
      body: this.#uploading ? upload(visit.request, this.#response, (failure) => this.onError(failure)) : null,
      headersTimeout: this.#forwarding.timeoutMs ?? route.timeoutMs,
      // Left out, undici would take it from Host and reconnect when that changes. The connector sets the real one.
      servername: this.#upstream.hostname,
    };
    connection.client.dispatch(options as Dispatcher.DispatchOptions, this);
  }

  onConnect(): void {
    this.#sentAt = performance.now();
    if (this.#connection) this.#connection.awaitsAnswer = true;
  }

  onRequestSent(): void {
    this.#uploading = false;
  }

  onResponseStarted(): void {
    this.#phase = 'reading';
  }

  onHeaders(statusCode: number, raw: Buffer[], resume: () => void, reason: string): boolean {
    if (statusCode < 200 || !this.#connection) return true;
    this.#connection.awaitsAnswer = false;
    this.#headers = readAnswerHeaders(raw, this.#forwarding.route, this.#upstream);
    if (this.#forwarding.replaceAnswer) {
      this.#stop();
      this.#forwarding.replaceAnswer(this.#headers.list);
      return true;
    }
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
    response.writeHead(statusCode, reasonPhrase(this.#reason, statusCode), list);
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
    if (this.#connection!.wasReset && this.#headers.length === undefined) {
      return this.onError(new Error('it reset the connection'));
    }
    if (this.#headers.keepsAlive && !this.#uploading) {
      this.#pool.give(this.#connection!);
      this.#connection = undefined;
    }
    this.#stop();
    if (!this.#response.writableEnded) this.#response.end();
  }

  onError(error: AppError): void {
    const phase = this.#phase;
    if (phase === 'over') return;
    if (phase === 'waiting' && !isTimeout(error) && this.#metClosingConnection()) {
      discard(this.#connection!);
      return this.#send(this.#pool.open());
    }
    this.#stop();
    if (this.#forwarding.visit.request.socket.destroyed) return;
    const failure = appFailure(error, this.#upstream, phase === 'relaying');
    if (phase === 'relaying') this.#forwarding.onFailure(failure);
    else this.#answered(failure);
  }

  /** An app may close a kept-alive connection just as we write to it. Only a harmless request is sent again. */
  #metClosingConnection(): boolean {
    const { visit } = this.#forwarding;
    const isHarmless = SAFE_METHODS.has(visit.method) && !hasBody(visit.request);
    return this.#connection!.reused && isHarmless && performance.now() - this.#sentAt < CLOSING_RACE_MS;
  }

  #stop(): void {
    this.#phase = 'over';
    if (this.#connection) discard(this.#connection);
    this.#connection = undefined;
  }
}

/** undici has read the phrase as UTF-8. One that cannot be restored gives way to the standard one. */
function reasonPhrase(reason: string, status: number): string {
  if (/^[ -~]*$/.test(reason)) return reason;
  return /[\p{Cc}\uFFFD]/u.test(reason) ? (STATUS_CODES[status] ?? '') : Buffer.from(reason).toString('latin1');
}
