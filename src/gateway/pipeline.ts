// A request's way to an app, from top to bottom. A step that refuses throws a Failure.
import type { FastifyReply } from 'fastify';
import { Failure } from '../http/failure.js';
import { isScriptRequest } from '../http/respond.js';
import type { Visit } from '../http/visit.js';
import type { Forward } from '../proxy/forwarder.js';
import { logoutThroughApp } from './app-logout.js';
import { prepareForwarding } from './forwarding.js';
import type { Gateway } from './gateway.js';
import { holdForm, mayConfirm, readPosted, withPosted } from './held-forms.js';
import { judge } from './judge.js';
import { askForLogin, isNavigation } from './login.js';
import { logout } from './logout.js';
import { checkFraming, requireSite } from './request-checks.js';

export async function serve(gateway: Gateway, arrived: Visit, reply: FastifyReply, forward: Forward): Promise<void> {
  const visit = requireSite(arrived);
  checkFraming(visit);
  const posted = mayConfirm(visit) ? await readPosted(reply) : undefined;

  const verdict = await judge(gateway, visit);
  const { route, login, isLogout } = verdict;
  if (route.upstreams.length === 0)
    throw new Failure('not_found', 'the route has no `to`, so it is for forward-auth only');
  if (login && isLogout) return logout(gateway, visit, reply);
  if (login && (isNavigation(visit) || isScriptRequest(visit.request)))
    return askForLogin(gateway, visit, reply, login);
  if (login) return holdForm(gateway, visit, reply, login, posted);

  const prepared = prepareForwarding(gateway, visit, reply, verdict);
  const forwarding = posted ? await withPosted(gateway, visit, reply, prepared, posted) : prepared;
  if (!forwarding) return;
  if (isLogout) return logoutThroughApp(gateway, visit, reply, forward, forwarding);
  forward(reply, forwarding);
}
