import type { FastifyReply } from 'fastify';
import type { Site } from '../../config/model.js';
import { cookieValues, setCookie } from '../../http/cookies.js';
import type { SiteVisit } from '../../http/visit.js';
import { looksLikeSecret, randomSecret } from '../../store/secrets.js';
import type { Gateway } from '../gateway.js';

export function setSessionCookie({ config }: Gateway, reply: FastifyReply, site: Site, id: string): void {
  const { sameSite } = config.settings.session;
  setCookie(reply, site.sessionCookie, id, { secure: site.secure, sameSite, domain: site.sharedDomain });
}

/** A cookie that must come back with the redirect from CAS, and so is never Strict. */
export function setLoginCookie(
  { config }: Gateway,
  reply: FastifyReply,
  site: Site,
  name: string,
  value: string,
): void {
  const sameSite = config.settings.session.sameSite === 'none' ? 'none' : 'lax';
  setCookie(reply, name, value, { secure: site.secure, sameSite });
}

export function loginCookies({ request, site }: SiteVisit): string[] {
  return cookieValues(request.headers.cookie, site.loginCookie).filter(looksLikeSecret);
}

const givenCookies = new WeakMap<SiteVisit, string>();

/** The browser's login cookie, which it is given now if it has none. */
export function ensureLoginCookie(gateway: Gateway, visit: SiteVisit, reply: FastifyReply): string {
  const known = loginCookies(visit)[0] ?? givenCookies.get(visit);
  if (known) return known;
  const cookie = randomSecret();
  givenCookies.set(visit, cookie);
  setLoginCookie(gateway, reply, visit.site, visit.site.loginCookie, cookie);
  return cookie;
}

/** Under `cas.bind: []` the service URL has no room for the state, so a cookie carries it. */
export function stateCookieName(site: Site): string {
  return `${site.loginCookie}_state`;
}

/** Set when a script has signed out here, until the browser has been to CAS. */
export function leavingCookieName(site: Site): string {
  return `${site.loginCookie}_leaving`;
}
