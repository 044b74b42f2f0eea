// The Fastify app: it sorts requests between the gateway's own endpoints and the pipeline.
import type { IncomingMessage } from 'node:http';
import cookie from '@fastify/cookie';
import Fastify from 'fastify';
import type { FastifyInstance, FastifyReply } from 'fastify';
import { ENDPOINTS } from '../gateway/endpoints.js';
import { fail } from '../gateway/fail.js';
import type { Gateway } from '../gateway/gateway.js';
import { belongsOnHttps, redirectToHttps } from '../gateway/https.js';
import { serve } from '../gateway/pipeline.js';
import { serveEndpoint } from '../http/endpoint.js';
import { readVisit } from '../http/visit.js';
import type { Visit } from '../http/visit.js';
import type { Pools } from '../proxy/connections.js';
import { FORWARDED_METHODS, registerForwarder } from '../proxy/forwarder.js';
import { serverEndpointFor } from '../server/endpoints.js';
import type { Parts } from './parts.js';

/** A request keeps the parts that it arrived at, whatever is reloaded meanwhile. */
interface Sorted extends IncomingMessage {
  gateway: Gateway;
  visit: Visit;
  own: OwnHandler | undefined;
}

type OwnHandler = (reply: FastifyReply) => Promise<void>;

const OWN_ROUTE = '/own';

export async function createApp(pools: Pools, current: () => Parts): Promise<FastifyInstance> {
  // The router never sees the real target: it would decode it, and refuse what old apps accept.
  const rewriteUrl = (raw: IncomingMessage): string => {
    const request = raw as Sorted;
    const parts = current();
    request.gateway = parts.gateway;
    request.visit = readVisit(request, request.gateway.config);
    request.own = ownHandlerFor(parts, request.visit);
    return request.own ? OWN_ROUTE : '/';
  };
  const app = Fastify({ rewriteUrl, exposeHeadRoutes: false, return503OnClosing: false });

  // Told that no method has a body, Fastify leaves every body unread and unjudged.
  for (const method of FORWARDED_METHODS) app.addHttpMethod(method, { hasBody: false, overrideExisting: true });
  void app.register(cookie, { hook: false });

  app.route({
    method: FORWARDED_METHODS,
    url: OWN_ROUTE,
    handler: (_request, reply) => run(reply, ({ own }) => own!(reply)),
  });
  registerForwarder(app, pools, (reply, forward) =>
    run(reply, ({ gateway, visit }) => serve(gateway, visit, reply, forward)),
  );
  await app.ready();
  return app;
}

function ownHandlerFor({ gateway, server }: Parts, visit: Visit): OwnHandler | undefined {
  if (belongsOnHttps(visit)) return (reply) => redirectToHttps(visit, reply);
  const ofGateway = ENDPOINTS.get(visit.path);
  if (ofGateway) return (reply) => serveEndpoint(ofGateway, gateway, visit, reply);
  const ofServer = server && serverEndpointFor(server, visit);
  return ofServer && ((reply) => serveEndpoint(ofServer, server, visit, reply));
}

function run(reply: FastifyReply, work: (request: Sorted) => Promise<void>): void {
  const request = reply.request.raw as Sorted;
  const { gateway, visit } = request;
  if (gateway.config.settings.log.access || gateway.journal.observer) recordWhenDone(gateway, visit, reply);
  work(request).catch((error: unknown) => fail(gateway, visit, reply, error));
}

function recordWhenDone({ journal, config }: Gateway, visit: Visit, { raw }: FastifyReply): void {
  const started = performance.now();
  raw.on('close', () => {
    // 499 is the customary status for a client that left before its answer.
    const status = raw.headersSent || raw.statusCode === 101 ? raw.statusCode : 499;
    const ms = performance.now() - started;
    journal.observer?.onRequest(visit.route, status, ms);
    if (config.settings.log.access) journal.access(visit, status, Math.round(ms));
  });
}
