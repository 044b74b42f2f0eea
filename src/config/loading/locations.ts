// Turns a route and its `paths` into locations: prefixes under which one list of layers holds.
import { METHODS } from 'node:http';
import { foldPrefix, isUnder } from '../../matching/paths.js';
import { OWN_PREFIX, type Location, type Route } from '../model.js';
import type { RuleContext } from '../pitfalls/rules.js';
import type { Checker } from '../reading/checker.js';
import type { KeyPath } from '../reading/problems.js';
import { parsePath, withoutLastSlash } from '../reading/values.js';
import type { Layer, Rule } from '../rule-model.js';
import type { RouteSettings } from '../schema.js';
import { buildLayer } from './rules.js';

export interface Draft {
  prefix: string;
  folded: string;
  path: KeyPath;
  layers: Layer[];
}

const LOGINS = ['none', 'optional', 'required', 'fresh'];

/** The route's own prefix first. */
export function draftLocations(entry: RouteSettings, prefix: string, path: KeyPath, context: RuleContext): Draft[] {
  const draft = (text: string, at: KeyPath, layers: Layer[]): Draft => ({
    prefix: text,
    folded: foldPrefix(text) ?? text,
    path: at,
    layers,
  });
  const root = draft(prefix, [...path, 'from'], [buildLayer(entry, path, context)]);
  const drafts = [root];
  for (const [written, entries] of Object.entries(entry.paths)) {
    const at = [...path, 'paths', written];
    const own = withoutLastSlash(parsePath(written)!);
    const layers = entries.map((each, index) => buildLayer(each, entries.length > 1 ? [...at, index] : at, context));
    layers.sort((a, b) => precedence(a) - precedence(b));
    if (own === prefix) root.layers.push(...layers);
    else if (isUnder(own, prefix)) drafts.push(draft(own, at, layers));
    else context.check.error(at, `must start with ${prefix}: write it as the browser does`);
  }
  return drafts;
}

/**
 * Of one prefix's entries, one with `methods` decides the login before one without, and then the stricter does.
 * Of two that are otherwise equal, `anonymousFrom` gives way.
 */
function precedence({ methods, login = 'none', anonymousFrom }: Layer): number {
  return (methods ? LOGINS.length : 0) + LOGINS.indexOf(login) - (anonymousFrom ? 0.5 : 0);
}

export function addLocations(route: Route, drafts: Draft[], check: Checker): void {
  const outermostFirst = drafts.toSorted((a, b) => a.folded.length - b.folded.length);
  const locations = drafts.map(({ prefix, folded, path }) => {
    const layers = outermostFirst.filter((other) => isUnder(folded, other.folded)).flatMap((other) => other.layers);
    const location: Location = { route, prefix, folded, layers, path };
    addLocation(location, check);
    return location;
  });
  warnOfLiftedRules(drafts, locations, check);
}

function addLocation(location: Location, check: Checker): void {
  const { site } = location.route;
  const twin = site.foldedLocations.get(location.folded);
  if (twin) return check.error(location.path, `${site.origin}${twin.prefix} is routed already. Keep one of the two`);
  if (isUnder(location.folded, OWN_PREFIX))
    return check.error(location.path, `${OWN_PREFIX} is the gateway's own. Use another path`);
  site.locations.set(location.prefix, location);
  site.foldedLocations.set(location.folded, location);
  site.depth = Math.max(site.depth, location.prefix.split('/').length - 1, location.folded.split('/').length - 1);
}

function warnOfLiftedRules(drafts: Draft[], locations: Location[], check: Checker): void {
  for (const { layers, folded, path } of drafts) {
    const isLifted = ({ rules, methods }: Layer): boolean =>
      rules.some(needsLogin) &&
      !locations.some((location) => isUnder(location.folded, folded) && mayNeedLogin(location, methods));
    if (layers.some(isLifted)) {
      check.warn(path, 'has rules on users that never apply, as login is none or optional here. Set login: required');
    }
  }
}

/** An `allow` of "these addresses, or these users" holds without one. */
function needsLogin({ kind, alternatives }: Rule): boolean {
  const onUsers = alternatives.filter(({ tests }) => tests.length > 0);
  return kind === 'deny' ? onUsers.length > 0 : onUsers.length === alternatives.length;
}

/** For one of these methods, or else for any. */
function mayNeedLogin({ layers }: Location, among: Layer['methods']): boolean {
  return [...(among ?? METHODS)].some((method) => {
    const decisive = layers.findLast(
      ({ login, anonymousFrom, methods }) => (login ?? anonymousFrom) && (methods?.has(method) ?? true),
    );
    return decisive?.login !== 'none' && decisive?.login !== 'optional';
  });
}

/** A rule under another route's prefix would never be consulted. */
export function checkShadowedLocations(routes: Route[], check: Checker): void {
  for (const site of new Set(routes.map((route) => route.site))) {
    for (const location of site.locations.values()) {
      const { route, prefix, path } = location;
      if (prefix === route.prefix) continue;
      const inner = site.routes.find(
        (other) => other.prefix.length > route.prefix.length && isUnder(prefix, other.prefix),
      );
      if (inner) check.error(path, `belongs to the route ${inner.from}. Move it there`);
      else warnOfRoutesInside(location, check);
    }
  }
}

/** A route begins anew, which is easy to miss when it lies in a restricted folder of another. */
function warnOfRoutesInside({ route, folded, layers, path }: Location, check: Checker): void {
  const outer = route.site.locations.get(route.prefix)?.layers ?? [];
  const restricts = layers.some(
    (layer) =>
      !outer.includes(layer) &&
      (layer.rules.length > 0 || layer.anonymousFrom || layer.login === 'fresh' || layer.login === 'required'),
  );
  const inside = route.site.routes.find((other) => isUnder(foldPrefix(other.prefix) ?? other.prefix, folded));
  if (restricts && inside) {
    check.warn(path, `does not hold for the route ${inside.from}. See that it has the rules it needs`);
  }
}
