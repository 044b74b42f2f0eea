// The gateway's own URLs.
import type { FastifyReply } from 'fastify';
import type { Endpoint } from '../http/endpoint.js';
import { sendJson } from '../http/respond.js';
import type { SiteVisit, Visit } from '../http/visit.js';
import { callback } from './callback.js';
import type { Gateway } from './gateway.js';
import { login } from './login.js';
import { requireSite } from './pipeline.js';
import { whoami } from './whoami.js';

type SiteHandler = (gateway: Gateway, visit: SiteVisit, reply: FastifyReply) => Promise<void> | void;

const READ = ['GET', 'HEAD'];

function onRoutedHost(methods: string[], handle: SiteHandler): Endpoint<Gateway> {
  return { methods, handle: (gateway, visit, reply) => handle(gateway, requireSite(visit), reply) };
}

function health(_gateway: Gateway, _visit: Visit, reply: FastifyReply): void {
  sendJson(reply, 200, { status: 'ok' });
}

export const ENDPOINTS: ReadonlyMap<string, Endpoint<Gateway>> = new Map([
  ['/_sso/health', { methods: READ, handle: health }],
  ['/_sso/ready', { methods: READ, handle: health }],
  ['/_sso/login', onRoutedHost(READ, login)],
  ['/_sso/callback', onRoutedHost(['GET'], callback)],
  ['/_sso/whoami', onRoutedHost(READ, whoami)],
]);
