import type { Checker } from './checker.js';
import { mergeHeaders } from './header-rules.js';
import type { Area, LogoutLink, Route, Site, Upstream } from './model.js';
import { foldPrefix, isUnder } from './paths.js';
import type { KeyPath } from './problems.js';
import type { RouteSettings, Settings } from './schema.js';
import { OWN_PREFIX, siteFor } from './sites.js';
import { withoutLastSlash } from './values.js';
import { wildcardTest } from './wildcard.js';

export function buildRoutes(settings: Settings, sites: Map<string, Site>, check: Checker): Route[] {
  return settings.routes.map((entry, index) => {
    const path = ['routes', index];
    const from = new URL(entry.from);
    const site = siteFor(sites, from, settings, [...path, 'from'], check);
    const prefix = withoutLastSlash(from.pathname);
    const route: Route = {
      from: entry.from,
      site,
      prefix,
      upstreams: buildUpstreams(entry, prefix, path, check),
      headers: mergeHeaders(settings.headers, entry.headers),
      passHeaders: new Set(entry.passHeaders.map((name) => name.toLowerCase())),
      usesUpstreamHost: entry.host === 'upstream',
      rewritesBody: entry.rewriteBody,
      basicPassword: entry.basicAuth?.password,
      isAppCookie:
        entry.appCookies.length > 0 ? wildcardTest(entry.appCookies.map((name) => name.toLowerCase())) : undefined,
      isSocketOrigin: wildcardTest(entry.websocketOrigins),
      logoutLinks: entry.logoutPaths.map((link, at) =>
        buildLogoutLink(link, prefix, [...path, 'logoutPaths', at], check),
      ),
      timeoutMs: entry.timeout,
    };
    site.routes.push(route);
    addArea({ route, prefix, folded: foldPrefix(prefix) ?? prefix, login: entry.login }, [...path, 'from'], check);
    return route;
  });
}

function buildUpstreams(entry: RouteSettings, routePrefix: string, path: KeyPath, check: Checker): Upstream[] {
  const ca = check.readCertificates([...path, 'ca'], entry.ca);
  return [...new Set(entry.to)].map((to) => {
    const { origin, host, hostname, pathname } = new URL(to);
    return { origin, host, hostname, prefix: to === origin ? routePrefix : withoutLastSlash(pathname), ca };
  });
}

function buildLogoutLink(link: string, prefix: string, path: KeyPath, check: Checker): LogoutLink {
  const { pathname, searchParams } = new URL(`http://host${link}`);
  if (!isUnder(pathname, prefix)) check.error(path, `must start with ${prefix}: write it as the browser does`);
  return { folded: foldPrefix(pathname) ?? pathname, parameters: [...searchParams] };
}

function addArea(area: Area, path: KeyPath, check: Checker): void {
  const { site } = area.route;
  const twin = site.foldedAreas.get(area.folded);
  if (twin) return check.error(path, `${site.origin}${twin.prefix} is routed already. Keep one of the two`);
  if (isUnder(area.folded, OWN_PREFIX))
    return check.error(path, `${OWN_PREFIX} is the gateway's own. Use another path`);
  site.areas.set(area.prefix, area);
  site.foldedAreas.set(area.folded, area);
  site.depth = Math.max(site.depth, area.prefix.split('/').length - 1, area.folded.split('/').length - 1);
}
