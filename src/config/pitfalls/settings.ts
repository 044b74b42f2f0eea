// Settings that are each valid, but together loop or do not do what they seem to.
import { isInDomain, isLoopbackName } from '../../matching/domains.js';
import { isUnder } from '../../matching/paths.js';
import { servesTls, type Route } from '../model.js';
import type { Checker } from '../reading/checker.js';
import type { ListenAddress } from '../reading/values.js';
import type { Settings } from '../schema.js';
import { checkHeaders } from './headers.js';
import { checkRouteValues } from './routes.js';

const MIN_TOKEN_LENGTH = 16;

export function checkPitfalls(settings: Settings, routes: Route[], check: Checker): void {
  settings.trustedProxies.forEach((range, index) => {
    if (!range.endsWith('/0')) return;
    check.warn(['trustedProxies', index], "lets anyone name their own address. List only your proxies' addresses");
  });

  checkListeners(settings, check);
  if (settings.proxyProtocol) checkProxyProtocol(settings, routes, check);

  if (routes.length === 0 && !settings.server)
    check.error(['routes'], 'is missing or empty. Add a route, with from and to');
  settings.session.sharedDomains.forEach((domain, index) => {
    if (routes.some(({ site }) => isInDomain(site.hostname, domain))) return;
    check.error(['session', 'sharedDomains', index], `${domain} covers no route. Correct it, or remove it`);
  });

  if (settings.admin && settings.admin.token.length < MIN_TOKEN_LENGTH) {
    check.warn(['admin', 'token'], 'is short enough to guess. Make one with: openssl rand -hex 24');
  }

  checkHeaders(settings.headers, ['headers'], check);
  settings.routes.forEach((route, index) => {
    checkHeaders(route.headers, ['routes', index, 'headers'], check);
    checkRouteValues(route, ['routes', index], check);
  });

  const proxiesAny = routes.some(({ upstreams }) => upstreams.length > 0);
  const origins = new Set(routes.map(({ site }) => site.origin));
  routes.forEach((route, index) => {
    const path = ['routes', index];
    const { url } = settings.cas;
    if (
      route.site.secure &&
      !settings.tls &&
      settings.trustedProxies.length === 0 &&
      (exemptsAddresses(settings, index) || picksAddresses(route))
    ) {
      const risk = 'every visitor has its address, so anonymousFrom and rules on ip cannot tell them apart';
      check.warn(
        path,
        `is https with no \`tls\`, so a proxy stands in front: ${risk}. List the proxy in trustedProxies`,
      );
    }
    if (url && url !== settings.server?.url && isUnder(url, route.from) && !isOpen(routes, url)) {
      check.error(['cas', 'url'], `lies behind the route ${route.from}, so the login page would need a login. Move it`);
    }
    if (
      route.upstreams.length === 0 &&
      proxiesAny &&
      (route.basicPassword || route.headers.some(({ value }) => value))
    ) {
      const advice = 'Run the routes with `to` in a gateway of their own';
      check.warn(
        path,
        `will fail: beside routes with \`to\`, users could read its basicAuth and value headers. ${advice}`,
      );
    }
    for (const { origin, hostname } of route.upstreams) {
      if (isOwnPort(settings, origin, hostname))
        check.error([...path, 'to'], "is the gateway's own port. Name the app's");
      else if (origins.has(origin)) check.warn([...path, 'to'], 'is a routed name. It loops if DNS leads back here');
    }
  });
}

/** At the start, the gateway would take its own listener for another program. */
function checkListeners({ listen, tls, admin }: Settings, check: Checker): void {
  const secure = tls && servesTls(tls) ? tls.listen : undefined;
  const listeners = Object.entries({ listen, 'tls.listen': secure, 'admin.listen': admin?.listen });
  listeners.forEach(([key, address], index) => {
    const [earlier] = listeners.slice(0, index).find(([, other]) => address && other && collide(address, other)) ?? [];
    if (earlier) check.error(key.split('.'), `has the same port as ${earlier}. Give each a port of its own`);
  });
}

function collide(a: ListenAddress, b: ListenAddress): boolean {
  return a.port !== 0 && a.port === b.port && (a.host === b.host || a.host === undefined || b.host === undefined);
}

function checkProxyProtocol({ trustedProxies }: Settings, routes: Route[], check: Checker): void {
  if (trustedProxies.length === 0) check.error(['proxyProtocol'], "needs your balancer's address in trustedProxies");
  const asked = routes.find(({ forwardAuth }) => forwardAuth !== 'never');
  if (asked)
    check.error(
      ['proxyProtocol'],
      `believes no proxy's headers, which forward-auth for ${asked.from} needs. Use a gateway for each`,
    );
}

function exemptsAddresses({ routes }: Settings, index: number): boolean {
  const route = routes[index]!;
  return [route, ...Object.values(route.paths).flat()].some(({ anonymousFrom }) => anonymousFrom?.length);
}

/** A rule on all addresses, as the importer writes to close a path, holds behind any proxy. */
function picksAddresses({ alternatives }: Route): boolean {
  return alternatives.some(
    ({ written }) => written.ip && !['0.0.0.0/0', '::/0'].every((all) => written.ip!.includes(all)),
  );
}

function isOwnPort({ listen }: Settings, origin: string, hostname: string): boolean {
  const sameAddress = listen.host === undefined || listen.host === hostname;
  return isLoopbackName(hostname) && sameAddress && Number(new URL(origin).port || 80) === listen.port;
}

function isOpen(routes: Route[], url: string): boolean {
  const locations = routes.flatMap(({ site }) => [...site.locations.values()]);
  const holders = locations.filter(({ route, prefix }) => isUnder(url, route.site.origin + prefix));
  return (
    holders.sort((a, b) => b.prefix.length - a.prefix.length)[0]?.layers.findLast(({ login }) => login)?.login ===
    'none'
  );
}
