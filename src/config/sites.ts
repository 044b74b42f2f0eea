import type { Checker } from './checker.js';
import { isInDomain } from './domains.js';
import type { Site } from './model.js';
import type { KeyPath } from './problems.js';
import type { Settings } from './schema.js';

/** Every cookie of the gateway's starts with this, after any `__Host-` or `__Secure-`. */
export const COOKIE_PREFIX = 'ticketgate_';

export const OWN_PREFIX = '/_sso';

/** The site of a public URL, made on first use. */
export function siteFor(sites: Map<string, Site>, url: URL, settings: Settings, path: KeyPath, check: Checker): Site {
  const known = sites.get(url.host);
  if (known) {
    if (known.origin !== url.origin) check.error(path, `${known.origin} is routed too. Give a host one scheme`);
    return known;
  }
  const secure = url.protocol === 'https:';
  if (!secure && settings.session.sameSite === 'none') {
    check.error(path, 'browsers refuse session.sameSite: none on http. Use https, or sameSite: lax');
  }
  // Cookies ignore ports, so sites that differ only by port need different names.
  const cookie = (name: string): string =>
    `${secure ? '__Host-' : ''}${COOKIE_PREFIX}${name}${url.port && `_${url.port}`}`;
  const [sharedDomain] = settings.session.sharedDomains
    .filter((domain) => isInDomain(url.hostname, domain))
    .sort((a, b) => b.length - a.length);
  const site: Site = {
    origin: url.origin,
    host: url.host,
    hostname: url.hostname,
    secure,
    hasCertificate: false,
    hsts: secure && settings.tls?.hsts !== undefined ? `max-age=${Math.floor(settings.tls.hsts / 1000)}` : undefined,
    // An http host must not be able to make, or be shown, a session of the https ones.
    scope: sharedDomain ? `${url.protocol}//.${sharedDomain}` : url.origin,
    sessionCookie: sharedDomain
      ? `${secure ? '__Secure-' : ''}${COOKIE_PREFIX}session_${sharedDomain}`
      : cookie('session'),
    sharedDomain,
    loginCookie: cookie('login'),
    ownPrefixes: [OWN_PREFIX],
    routes: [],
    areas: new Map(),
    foldedAreas: new Map(),
    depth: 0,
  };
  sites.set(url.host, site);
  return site;
}

/** A balancer may add or drop the port, so a name that has only one site selects it with any port. */
export function addHostAliases(sites: Map<string, Site>): void {
  const byName = new Map<string, Site[]>();
  for (const site of sites.values()) byName.set(site.hostname, [...(byName.get(site.hostname) ?? []), site]);
  for (const [name, [site, other]] of byName) {
    if (site && !other) sites.set(name, site);
  }
}
