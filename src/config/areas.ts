// Turns a route and its `paths` into areas: prefixes under which one list of layers holds.
import type { Checker } from './checker.js';
import type { Area, Route } from './model.js';
import { foldPrefix, isUnder } from './paths.js';
import type { KeyPath } from './problems.js';
import { buildLayer } from './rules.js';
import type { Layer, RuleContext } from './rules.js';
import type { RouteSettings } from './schema.js';
import { OWN_PREFIX } from './sites.js';
import { parsePath, withoutLastSlash } from './values.js';

export interface Draft {
  prefix: string;
  folded: string;
  path: KeyPath;
  layers: Layer[];
}

const LOGINS = ['none', 'optional', 'required', 'fresh'];

/** The route's own prefix first. */
export function draftAreas(entry: RouteSettings, prefix: string, path: KeyPath, context: RuleContext): Draft[] {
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

/** Of one prefix's entries, one with `methods` decides the login before one without, and then the stricter does. */
function precedence({ methods, login = 'none' }: Layer): number {
  return (methods ? LOGINS.length : 0) + LOGINS.indexOf(login);
}

export function addAreas(route: Route, drafts: Draft[], check: Checker): void {
  const outermostFirst = drafts.toSorted((a, b) => a.folded.length - b.folded.length);
  const areas = drafts.map(({ prefix, folded, path }) => {
    const layers = outermostFirst.filter((other) => isUnder(folded, other.folded)).flatMap((other) => other.layers);
    const area: Area = { route, prefix, folded, layers, path };
    addArea(area, check);
    return area;
  });
  warnOfLiftedRules(drafts, areas, check);
}

function addArea(area: Area, check: Checker): void {
  const { site } = area.route;
  const twin = site.foldedAreas.get(area.folded);
  if (twin) return check.error(area.path, `${site.origin}${twin.prefix} is routed already. Keep one of the two`);
  if (isUnder(area.folded, OWN_PREFIX))
    return check.error(area.path, `${OWN_PREFIX} is the gateway's own. Use another path`);
  site.areas.set(area.prefix, area);
  site.foldedAreas.set(area.folded, area);
  site.depth = Math.max(site.depth, area.prefix.split('/').length - 1, area.folded.split('/').length - 1);
}

function warnOfLiftedRules(drafts: Draft[], areas: Area[], check: Checker): void {
  const mayNeedLogin = ({ layers }: Area): boolean => {
    const decisive = layers.findLastIndex(({ login, methods }) => login && !methods);
    return layers.slice(decisive).some(({ login }) => login === 'required' || login === 'fresh');
  };
  for (const { layers, folded, path } of drafts) {
    const isOnUsers = layers.some(({ rules }) =>
      rules.some((rule) => rule.alternatives.every(({ tests }) => tests.length > 0)),
    );
    if (isOnUsers && !areas.some((area) => isUnder(area.folded, folded) && mayNeedLogin(area))) {
      check.warn(path, 'has rules on users that never apply, as login is none or optional here. Add login: required');
    }
  }
}

/** A rule under another route's prefix would never be consulted. */
export function checkShadowedAreas(routes: Route[], check: Checker): void {
  for (const site of new Set(routes.map((route) => route.site))) {
    for (const area of site.areas.values()) {
      const { route, prefix, path } = area;
      if (prefix === route.prefix) continue;
      const inner = site.routes.find(
        (other) => other.prefix.length > route.prefix.length && isUnder(prefix, other.prefix),
      );
      if (inner) check.error(path, `belongs to the route ${inner.from}. Move it there`);
      else warnOfRoutesInside(area, check);
    }
  }
}

/** A route begins anew, which is easy to miss when it lies in a restricted folder of another. */
function warnOfRoutesInside({ route, folded, layers, path }: Area, check: Checker): void {
  const outer = route.site.areas.get(route.prefix)?.layers ?? [];
  const restricts = layers.some(
    (layer) =>
      !outer.includes(layer) && (layer.rules.length > 0 || layer.login === 'fresh' || layer.login === 'required'),
  );
  const inside = route.site.routes.find((other) => isUnder(foldPrefix(other.prefix) ?? other.prefix, folded));
  if (restricts && inside) {
    check.warn(path, `does not hold for the route ${inside.from}. See that it has the rules it needs`);
  }
}
