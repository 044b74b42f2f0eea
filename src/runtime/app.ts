// The Fastify app: it sorts requests between the gateway's own endpoints and the pipeline.
import type { IncomingMessage } from 'node:http';
import cookie from '@fastify/cookie';
import Fastify from 'fastify';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { ENDPOINTS } from '../gateway/endpoints.js';
import type { Endpoint } from '../gateway/endpoints.js';
import { fail } from '../gateway/fail.js';
import type { Gateway } from '../gateway/gateway.js';
import { serve } from '../gateway/pipeline.js';
import { Failure } from '../http/failure.js';
import { readVisit } from '../http/visit.js';
import type { Visit } from '../http/visit.js';
import { FORWARDED_METHODS, registerForwarder } from '../proxy/forwarder.js';

/** A request keeps the gateway that it arrived at, whatever is reloaded meanwhile. */
interface Sorted extends IncomingMessage {
  gateway: Gateway;
  visit: Visit;
  endpoint: Endpoint | undefined;
}

const OWN_ROUTE = '/own';

export async function createApp(current: () => Gateway): Promise<FastifyInstance> {
  // The router never sees the real target: it would decode it, and refuse what old apps accept.
  const rewriteUrl = (raw: IncomingMessage): string => {
    const request = raw as Sorted;
    request.gateway = current();
    request.visit = readVisit(request, request.gateway.config);
    request.endpoint = ENDPOINTS.get(request.visit.path);
    return request.endpoint ? OWN_ROUTE : '/';
  };
  const app = Fastify({ rewriteUrl, exposeHeadRoutes: false, return503OnClosing: false });

  // Told that no method has a body, Fastify leaves every body unread and unjudged.
  for (const method of FORWARDED_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  void app.register(cookie, { hook: false });

  app.route({
    method: FORWARDED_METHODS,
    url: OWN_ROUTE,
    handler: (_request, reply) => run(reply, (request) => serveEndpoint(request, reply)),
  });
  registerForwarder(app, (reply, forward) => run(reply, ({ gateway, visit }) => serve(gateway, visit, reply, forward)));
  await app.ready();
  return app;
}

async function serveEndpoint({ gateway, visit, endpoint }: Sorted, reply: FastifyReply): Promise<void> {
  const { methods, handle } = endpoint!;
  if (methods.includes(visit.method)) return handle(gateway, visit, reply);
  void reply.header('allow', methods.join(', '));
  throw new Failure('method_not_allowed', `this endpoint takes ${methods.join(', ')}`);
}

function run(reply: FastifyReply, work: (request: Sorted) => Promise<void>): void {
  const request = reply.request.raw as Sorted;
  const { gateway, visit } = request;
  if (gateway.config.settings.log.access) logWhenDone(gateway, visit, reply);
  work(request).catch((error: unknown) => fail(gateway, visit, reply, error));
}

function logWhenDone({ journal }: Gateway, visit: Visit, { raw }: FastifyReply): void {
  const started = performance.now();
  raw.on('close', () => {
    // 499 is the customary status for a client that left before its answer.
    journal.access(visit, raw.headersSent ? raw.statusCode : 499, Math.round(performance.now() - started));
  });
}
