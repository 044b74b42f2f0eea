// A request's way to an app, from top to bottom. A step that refuses throws a Failure.
import type { FastifyReply } from 'fastify';
import { Failure } from '../http/failure.js';
import { hasSite } from '../http/visit.js';
import type { SiteVisit, Visit } from '../http/visit.js';
import type { Forwarding } from '../proxy/exchange.js';
import type { Forward } from '../proxy/forwarder.js';
import { logoutThroughApp } from './app-logout.js';
import { fail } from './fail.js';
import type { Gateway } from './gateway.js';
import { askForLogin } from './login.js';
import { isLogoutLink, leaveCas } from './logout.js';
import { locate } from './place.js';
import { headersForApp } from './request-headers.js';
import { identityOf } from './session-identity.js';

export async function serve(gateway: Gateway, arrived: Visit, reply: FastifyReply, forward: Forward): Promise<void> {
  const visit = requireSite(arrived);
  checkFraming(visit);
  const { route, areas, readings } = locate(visit.site, visit.path);

  const needsLogin = areas.some(({ login }) => login !== 'none');
  const found = needsLogin ? gateway.sessions.find(visit) : undefined;
  const session = found instanceof Promise ? await found : found;
  const isLogout = isLogoutLink(route, visit, readings);
  if (isLogout && needsLogin && !session) return leaveCas(gateway, visit, reply);
  if (needsLogin && !session) return askForLogin(gateway, visit, reply);
  visit.user = session?.user;

  const identity = session && identityOf(gateway, visit, session, route);
  const headers = headersForApp(gateway.config, visit, route, identity);
  const forwarding: Forwarding = {
    visit,
    route,
    headers,
    onFailure: (failure) => fail(gateway, visit, reply, failure),
  };
  if (isLogout) return logoutThroughApp(gateway, visit, reply, forward, forwarding);
  forward(reply, forwarding);
}

export function requireSite(visit: Visit): SiteVisit {
  if (hasSite(visit) && visit.site.routes.length > 0) return visit;
  const host = JSON.stringify(visit.request.headers.host?.slice(0, 255) ?? '');
  throw new Failure('not_found', `no route has the host ${host}. Add one, or have the proxy in front keep Host`);
}

function checkFraming({ request }: Visit): void {
  const coding = request.headers['transfer-encoding'];
  if (coding === undefined || coding.toLowerCase() === 'chunked') return;
  throw new Failure('bad_request', 'the request has a Transfer-Encoding other than chunked');
}
