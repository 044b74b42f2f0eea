// Translates between a route's public URLs and the app's own.
import type { Route, Upstream } from '../config/model.js';

export function upstreamTarget(target: string, route: Route, upstream: Upstream): string {
  if (route.prefix === upstream.prefix) return target;
  return replacePrefix(target, route.prefix, upstream.prefix) ?? target;
}

/** A URL or path that the app wrote, as a browser must see it. Others' URLs are left alone. */
export function publicUrl(url: string, route: Route, upstream: Upstream): string {
  const [origin, scheme = '', authority] = /^(?:(https?):)?\/\/([^/?#]*)/i.exec(url) ?? [];
  if (origin === undefined || authority === undefined) {
    return url.startsWith('/') ? (publicPath(url, route, upstream) ?? url) : url;
  }
  const rest = url.slice(origin.length);
  const host = authority.toLowerCase().replace(scheme.toLowerCase() === 'https' ? /:443$/ : /:80$/, '');
  // An app that builds URLs from Host often adds its own scheme and port.
  const ownPort = upstream.host.slice(upstream.hostname.length);
  if (host !== upstream.host && host !== route.site.host && host !== route.site.hostname + ownPort) return url;
  const { site, prefix } = route;
  if (host === site.host) {
    // The app may know its public address after all, or be sending the browser from http to https.
    if (!site.secure && scheme.toLowerCase() === 'https') return url;
    const isPublic = prefix.length > upstream.prefix.length && replacePrefix(rest, prefix, '') !== undefined;
    if (isPublic) return site.origin + rest;
  }
  const path = publicPath(rest, route, upstream);
  return path === undefined && host === upstream.host ? url : site.origin + (path ?? rest);
}

function publicPath(path: string, route: Route, upstream: Upstream): string | undefined {
  const mapped = replacePrefix(path, upstream.prefix, route.prefix);
  // `/wiki//host` must not become `//host`, which names another site.
  return mapped !== undefined && /^\/[/\\]/.test(mapped) && mapped !== path ? `/.${mapped}` : mapped;
}

function replacePrefix(path: string, prefix: string, replacement: string): string | undefined {
  if (!path.startsWith(prefix) || !/^(?:[/?#;]|$)/.test(path.slice(prefix.length))) return undefined;
  const mapped = replacement + path.slice(prefix.length);
  return mapped.startsWith('/') ? mapped : `/${mapped}`;
}
