// The steps of a request's way that the proxy and forward-auth share: place, caller, rules.
import type { Route } from '../config/model.js';
import { Failure } from '../http/failure.js';
import type { SiteVisit } from '../http/visit.js';
import { proxyCaller, proxyTicketOf, sessionCaller } from './callers.js';
import type { KnownCaller } from './callers.js';
import { decide, needsCaller, policyOf } from './decide.js';
import type { Gateway } from './gateway.js';
import type { Identity } from './identity.js';
import { isLogoutLink } from './logout.js';
import { locateRequest, methodsOf } from './place.js';
import { checkSocketOrigin } from './request-checks.js';
import { signInUrl } from './return-page.js';
import type { Session } from './session.js';
import { needsSigning, sign } from './signed-identity.js';
import { isCookielessReturn, mayTrySilently } from './silent-login.js';
import type { LoginMode } from './state.js';

export interface Verdict {
  readonly route: Route;
  /** Set if the visitor must go to CAS first. */
  readonly login: LoginMode | undefined;
  /** On an open path there may be a session, but no identity. */
  readonly session: Session | undefined;
  readonly identity: Identity | undefined;
  readonly isLogout: boolean;
}

/** Throws a Failure for a request that is refused. */
export async function judge(gateway: Gateway, visit: SiteVisit): Promise<Verdict> {
  const place = locateRequest(gateway.config, visit);
  const { route } = place;
  visit.route = route.from;
  checkSocketOrigin(visit, route);
  const policy = policyOf(place.areas, methodsOf(visit, place));

  const found = needsCaller(policy) || route.isAppCookie ? findCaller(gateway, visit, route) : undefined;
  const caller = found instanceof Promise ? await found : found;
  const session = caller?.session;
  visit.user = caller?.person.user;

  const decision = decide(policy, route, visit.address, caller);
  const isLogout = isLogoutLink(route, visit, place.readings);
  if (decision.kind === 'refuse') throw refusal(visit, caller, decision.reason);
  if (decision.kind === 'login') {
    if (caller && !session) throw refusal(visit, caller, 'login: fresh takes no proxy ticket');
    const isSpared =
      decision.mode === 'gateway' && (!mayTrySilently(gateway, visit) || (await isCookielessReturn(gateway, visit)));
    return { route, login: isSpared ? undefined : decision.mode, session, identity: undefined, isLogout };
  }

  const { identity } = decision;
  if (identity && needsSigning(gateway, identity)) await sign(gateway, identity, caller!.person);
  return { route, login: undefined, session, identity, isLogout };
}

/** It is a promise only when the store or CAS must be asked. */
function findCaller(
  gateway: Gateway,
  visit: SiteVisit,
  route: Route,
): KnownCaller | undefined | Promise<KnownCaller | undefined> {
  const ticket = proxyTicketOf(visit, route);
  if (ticket !== undefined) return proxyCaller(gateway, visit, route, ticket);
  const found = gateway.sessions.find(visit);
  if (found instanceof Promise) return found.then((session) => session && sessionCaller(gateway, visit, session));
  return found && sessionCaller(gateway, visit, found);
}

function refusal({ site, target, method }: SiteVisit, caller: KnownCaller | undefined, reason: string): Failure {
  const page = method === 'GET' ? target : '/';
  if (!caller) return new Failure('forbidden', reason, { loginUrl: signInUrl(site, page) });
  const switchUrl = caller.session && `${site.origin}/_sso/logout?to=${encodeURIComponent(page)}`;
  return new Failure('forbidden', reason, { user: caller.person.user, switchUrl });
}
