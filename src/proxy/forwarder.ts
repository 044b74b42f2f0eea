// @fastify/http-proxy, set up for old apps. It sees every request as `/`, since it would decode and re-encode the
// real target; the dispatcher given as its `undici` option sends the original bytes.
import { METHODS } from 'node:http';
import httpProxy from '@fastify/http-proxy';
import type { FastifyHttpProxyOptions } from '@fastify/http-proxy';
import type { FastifyInstance, FastifyReply } from 'fastify';
import type { Failure } from '../http/failure.js';
import type { Pools } from './connections.js';
import { Exchange } from './exchange.js';
import type { Answered } from './exchange.js';
import type { Forwarding } from './forwarding.js';

export type Forward = (reply: FastifyReply, forwarding: Forwarding) => void;

type FromOptions = NonNullable<Parameters<FastifyReply['from']>[1]>;

export const FORWARDED_METHODS = METHODS.filter((method) => method !== 'CONNECT');

/** The plugin hands only the headers on to the dispatcher, so the exchange travels among them. */
const EXCHANGE = Symbol('exchange');

const dispatcher = {
  request({ headers }: { headers: { [EXCHANGE]: Exchange } }, answered: Answered): void {
    headers[EXCHANGE].start(answered);
  },
};

/** `handle` gets each request that is not for one of our own endpoints, and may pass it to `forward`. */
export function registerForwarder(
  app: FastifyInstance,
  pools: Pools,
  handle: (reply: FastifyReply, forward: Forward) => void,
): void {
  const forward: Forward = (reply, forwarding) => {
    const exchange = new Exchange(forwarding, reply.raw, pools);
    const options: FromOptions = {
      rewriteRequestHeaders: () => ({ [EXCHANGE]: exchange }),
      retryDelay: never,
      onResponse: () => {
        exchange.relay();
        reply.hijack();
      },
      onError: (_reply, { error }) => forwarding.onFailure(error.cause as Failure),
    };
    void reply.from('/', options);
  };

  void app.register(httpProxy, {
    upstream: 'http://app.invalid',
    undici: dispatcher,
    routes: ['/'],
    httpMethods: FORWARDED_METHODS,
    proxyPayloads: false,
    disableRequestLogging: true,
    handler: (_request: unknown, reply: FastifyReply) => handle(reply, forward),
  } as FastifyHttpProxyOptions);
}

function never(): null {
  return null;
}
