// Values of a route, other than its rules, that are valid but match nothing.
import type { Checker } from '../reading/checker.js';
import { splitList, splitPaths, warnOfList } from '../reading/lists.js';
import type { KeyPath } from '../reading/problems.js';
import type { RouteSettings } from '../schema.js';
import { foreignSyntaxIn, variableInKey } from './patterns.js';

/** For cookies and origins, which hold no space either. */
const NAME_SEPARATOR = /[,;|，；、\s]/;
/** What other proxies and routers have: `(a|b)`, `.+`, `[0-9]`, a final `$`, `{id}` and `:id`. */
const PATH_PATTERN = /\([^()|]*\||\.\+|\[\^?\w-\w|\/(?:\{[\w,]+\}|:[a-z]+)(?:\/|$)|[a-z/]\$$/;

export function checkRouteValues(route: RouteSettings, path: KeyPath, check: Checker): void {
  const each = (key: keyof RouteSettings, values: string[], look: (at: KeyPath, text: string) => void): void =>
    values.forEach((text, index) => look([...path, key, index], text));

  for (const prefix of Object.keys(route.paths)) checkPrefix([...path, 'paths', prefix], prefix, check);
  if (hasSeveralHosts(route.from) || splitPaths(route.from))
    check.warn([...path, 'from'], 'is read as one URL. Write a route for each');
  each('to', route.to ?? [], (at, url) => {
    if (hasSeveralHosts(url)) check.warn(at, 'is read as one URL. Write a list, with the scheme in each item');
  });
  each('logoutPaths', route.logoutPaths, (at, link) => {
    const items = splitPaths(link);
    if (items) warnOfList(check, at, link, items);
  });
  each('appCookies', route.appCookies, (at, name) => checkCookieName(at, name, check));
  each('websocketOrigins', route.websocketOrigins, (at, origin) => checkOrigin(at, origin, check));
  each('passHeaders', route.passHeaders, (at, name) => {
    if (/[*|^]/.test(name)) check.warn(at, 'is compared as it is written. List each header by its whole name');
  });
}

function hasSeveralHosts(url: string): boolean {
  return /[,;]/.test(new URL(url).host);
}

function checkPrefix(path: KeyPath, prefix: string, check: Checker): void {
  const variable = variableInKey(prefix);
  if (variable) {
    check.warn(path, variable);
  } else if (PATH_PATTERN.test(prefix)) {
    check.warn(path, 'looks like a pattern, but covers only the path that is written. Write an entry for each prefix');
  } else if (splitPaths(prefix)) {
    check.warn(path, 'is read as one path, so it covers none of those in it. Write an entry for each prefix');
  }
}

function checkCookieName(path: KeyPath, name: string, check: Checker): void {
  const [foreign, items] = [foreignSyntaxIn(name), splitList(name, NAME_SEPARATOR)];
  // What follows "=" is a live cookie, so no part of this value is repeated.
  if (name.includes('=')) check.warn(path, 'matches no cookie. Write only the name, without "=" and what follows');
  else if (foreign) check.warn(path, foreign);
  else if (items) warnOfList(check, path, name, items);
  else if (name !== name.trim()) check.warn(path, 'has a space or a line break at one end. Remove it');
}

function checkOrigin(path: KeyPath, origin: string, check: Checker): void {
  const [foreign, items] = [foreignSyntaxIn(origin.replace('://', '@')), splitList(origin, NAME_SEPARATOR)];
  if (foreign) check.warn(path, foreign);
  else if (items) check.warn(path, 'is read as one origin. Write a list, with the scheme in each item');
  else if (/^wss?:/.test(origin)) check.warn(path, "matches no page. Write the page's origin, with https or http");
  else if (/^(?:https:.*:443|http:.*:80)$/.test(origin))
    check.warn(path, 'matches no page, as browsers leave out the default port. Remove the port');
}
