// A request's way to an app, from top to bottom. A step that refuses throws a Failure.
import type { FastifyReply } from 'fastify';
import { isScriptRequest } from '../http/respond.js';
import type { SiteVisit, Visit } from '../http/visit.js';
import type { Forward } from '../proxy/forwarder.js';
import { logoutThroughApp } from './app-logout.js';
import { prepareForwarding } from './forwarding.js';
import type { Gateway } from './gateway.js';
import { holdForm, mayConfirm, readPosted, withPosted } from './held-forms.js';
import type { Posted } from './held-forms.js';
import { loginRequired, sendToCas } from './login.js';
import { isLogoutLink, leaveCas } from './logout.js';
import { locateRequest } from './place.js';
import { checkFraming, checkSocketOrigin, requireSite } from './request-checks.js';
import { identityOf } from './session-identity.js';

export async function serve(gateway: Gateway, arrived: Visit, reply: FastifyReply, forward: Forward): Promise<void> {
  const visit = requireSite(arrived);
  const { route, areas, readings } = locateRequest(gateway.config, visit);
  checkFraming(visit);
  checkSocketOrigin(visit, route);
  const posted = mayConfirm(visit) ? await readPosted(reply) : undefined;

  const needsLogin = areas.some(({ login }) => login !== 'none');
  const found = needsLogin || route.isAppCookie ? gateway.sessions.find(visit) : undefined;
  const session = found instanceof Promise ? await found : found;
  const isLogout = isLogoutLink(route, visit, readings);
  if (isLogout && needsLogin && !session) return leaveCas(gateway, visit, reply);
  if (needsLogin && !session) return askForLogin(gateway, visit, reply, posted);
  visit.user = session?.user;

  const identity = needsLogin && session ? identityOf(gateway, visit, session, route) : undefined;
  const prepared = prepareForwarding(gateway, visit, reply, route, { session, identity });
  const forwarding = posted ? await withPosted(gateway, visit, reply, prepared, posted) : prepared;
  if (!forwarding) return;
  if (isLogout) return logoutThroughApp(gateway, visit, reply, forward, forwarding);
  forward(reply, forwarding);
}

function askForLogin(gateway: Gateway, visit: SiteVisit, reply: FastifyReply, posted?: Posted): Promise<void> {
  if (isScriptRequest(visit.request)) throw loginRequired(visit);
  if (visit.method === 'GET' || visit.method === 'HEAD') return sendToCas(gateway, visit, reply, 'plain', visit.target);
  return holdForm(gateway, visit, reply, 'plain', posted);
}
