import type { FastifyReply } from 'fastify';
import type { Route } from '../config/model.js';
import type { SiteVisit } from '../http/visit.js';
import type { Forwarding } from '../proxy/forwarding.js';
import { appCookiesOf } from './app-cookies.js';
import { fail } from './fail.js';
import type { Gateway } from './gateway.js';
import type { Identity } from './identity.js';
import { headersForApp } from './request-headers.js';
import type { Session } from './session.js';

/** Who is let through. On an open path there may be a session, but no identity. */
export interface Entrant {
  readonly session: Session | undefined;
  readonly identity: Identity | undefined;
}

export function prepareForwarding(
  gateway: Gateway,
  visit: SiteVisit,
  reply: FastifyReply,
  route: Route,
  { session, identity }: Entrant,
): Forwarding {
  const { request } = visit;
  const headers = headersForApp(gateway.config, visit, route, identity);
  const appCookies = route.isAppCookie && appCookiesOf(route.isAppCookie, session?.secret ?? '');
  return {
    visit,
    route,
    headers: appCookies ? appCookies.filter(headers, request.headers.cookie) : headers,
    companionsOf: appCookies?.companionsOf,
    onStream:
      session && identity && (() => reply.raw.on('close', gateway.sessions.streams.watch(session, request.socket))),
    onFailure: (failure) => fail(gateway, visit, reply, failure),
  };
}
