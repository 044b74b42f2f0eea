// The gateway's own URLs.
import { METHODS } from 'node:http';
import type { FastifyReply } from 'fastify';
import type { Endpoint } from '../http/endpoint.js';
import { sendJson } from '../http/respond.js';
import type { SiteVisit, Visit } from '../http/visit.js';
import type { Gateway } from './gateway.js';
import { forwardAuth, forwardAuthAnswer } from './forward-auth.js';
import { offerForm } from './login/held-forms.js';
import { login } from './login/login.js';
import { signedOut } from './logout/logout.js';
import { requireSite } from './request-checks.js';
import { jwks } from './access/signed-identity.js';
import { callbackOrMessage, logoutOrMessage } from './logout/single-logout.js';
import { whoami } from './whoami.js';

type SiteHandler = (gateway: Gateway, visit: SiteVisit, reply: FastifyReply) => Promise<void> | void;

const READ = ['GET', 'HEAD'];

function onRoutedHost(methods: string[], handle: SiteHandler): Endpoint<Gateway> {
  return { methods, handle: (gateway, visit, reply) => handle(gateway, requireSite(visit), reply) };
}

function health(_gateway: Gateway, _visit: Visit, reply: FastifyReply): void {
  sendJson(reply, 200, { status: 'ok' });
}

function ready({ store }: Gateway, _visit: Visit, reply: FastifyReply): void {
  if (store.awaySince === undefined) sendJson(reply, 200, { status: 'ok' });
  else sendJson(reply, 503, { status: 'the session store is away' });
}

export const ENDPOINTS: ReadonlyMap<string, Endpoint<Gateway>> = new Map([
  ['/_sso/health', { methods: READ, handle: health }],
  ['/_sso/ready', { methods: READ, handle: ready }],
  ['/_sso/login', onRoutedHost(READ, login)],
  ['/_sso/callback', onRoutedHost(['GET', 'POST'], callbackOrMessage)],
  ['/_sso/logout', onRoutedHost(['GET', 'POST'], logoutOrMessage)],
  ['/_sso/signed-out', onRoutedHost(READ, signedOut)],
  ['/_sso/jwks.json', onRoutedHost(READ, jwks)],
  ['/_sso/auth', { methods: METHODS, handle: forwardAuth }],
  ['/_sso/auth/answer', { methods: METHODS, handle: forwardAuthAnswer }],
  ['/_sso/form', onRoutedHost(READ, offerForm)],
  ['/_sso/whoami', onRoutedHost(READ, whoami)],
]);
