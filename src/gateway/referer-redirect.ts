import { routeOf } from '../access/route-match.js';
import { pathOf, type SiteRequest } from '../http/request.js';
import { redirect, type Response } from '../http/response.js';
import { escapeBytes } from '../http/urls.js';
import { publicPath } from '../proxy/mapping.js';

/**
 * A script under a changed prefix builds paths that lack it. If no route covers such a path, the page that asked for it
 * shows where it belongs. The browser then sends the same method and body there, and meets that path's rules.
 */
export function redirectByReferer({ site, path, target, headers }: SiteRequest): Response | undefined {
  const { referer } = headers;
  if (!referer?.startsWith(`${site.origin}/`) || routeOf(site, path)) return undefined;
  const route = routeOf(site, pathOf(referer.slice(site.origin.length)));
  if (!route?.rewritesBody) return undefined;

  for (const upstream of route.upstreams) {
    const mapped = publicPath(target, route, upstream);
    // A path that this route covers is never redirected again.
    if (mapped && routeOf(site, pathOf(mapped)) === route) return redirect(site.origin + escapeBytes(mapped), 307);
  }
  return undefined;
}
