import { METHODS } from 'node:http';
import { canonicalHeaderName } from '../../config/header-names.js';
import type { Area, Config, Route, Site } from '../../config/model.js';
import { foldInOldEncodings, foldPath, isUnder } from '../../config/paths.js';
import { Failure } from '../../http/failure.js';
import { findSite, pathOf, queryOf, splitTarget } from '../../http/visit.js';
import type { SiteVisit } from '../../http/visit.js';

/** Where a path leads, and whose rules it must pass. */
export interface Place {
  readonly route: Route;
  readonly readings: readonly string[];
  /** The literal reading's area comes first. */
  readonly areas: readonly Area[];
}

type Asking = Pick<SiteVisit, 'method' | 'target' | 'path'> & {
  request: Pick<SiteVisit['request'], 'headersDistinct'>;
};

/** Twice what Apache and nginx take. Folding a path costs time, and strangers can ask for it. */
const MAX_PATH_BYTES = 16 * 1024;
const METHOD_OVERRIDES = new Set(['x-http-method-override', 'x-http-method', 'x-method-override']);

/** WebDAV's COPY and MOVE write to a second path, which must pass its rules too. */
export function locateRequest(config: Config, { site, path, method, request }: SiteVisit): Place {
  const place = locate(site, path);
  const { destination } = request.headers;
  if (destination === undefined || (method !== 'COPY' && method !== 'MOVE')) return place;
  const [host, target] = splitTarget(String(destination), site.host);
  const isOurs = findSite(config, host) === site && request.headersDistinct.destination?.length === 1;
  const second = isOurs ? locate(site, pathOf(target)) : undefined;
  if (second?.route !== place.route) throw new Failure('bad_request', 'Destination must be one URL of the same route');
  return { ...place, areas: [...new Set([place, second].flatMap((each) => [...each.areas, ...areasInside(each)]))] };
}

/** A folder is copied, moved or overwritten with all that is in it. */
function areasInside({ route, readings }: Place): Area[] {
  const folders = readings.map((reading) => reading.replace(/\/$/, ''));
  return [...route.site.areas.values()].filter(
    (area) => area.route === route && folders.some((folder) => isUnder(area.folded, folder)),
  );
}

export function locate(site: Site, path: string): Place {
  if (path.length > MAX_PATH_BYTES) throw new Failure('bad_request', 'the path is over 16 KiB, without its query');
  const readings = path.startsWith('/') ? foldPath(path) : undefined;
  if (!readings) throw new Failure('bad_request', 'the path holds a dot segment or NUL, or does not start with "/"');
  if (readings.some((reading) => site.ownPrefixes.some((prefix) => isUnder(reading, prefix)))) {
    throw new Failure('not_found', "the path is the gateway's own, and no endpoint is there");
  }

  const javaRoot = javaRootArea(site, path);
  const literal = enclosingAreas(site.areas, path, site.depth).at(-1) ?? javaRoot;
  if (!literal) throw new Failure('not_found', 'no route of this host covers the path');

  // An app may fold more or less than we do, so it may land in any area between the two readings.
  const areas = [literal];
  for (const reading of site.depth === 0 ? [] : allReadings(path, readings, literal.route)) {
    for (const area of enclosingAreas(site.foldedAreas, reading, site.depth)) {
      if (!isUnder(literal.folded, area.folded) && !areas.includes(area)) areas.push(area);
    }
  }
  return { route: (javaRoot ?? literal).route, readings, areas };
}

function allReadings(path: string, readings: string[], route: Route): string[] {
  const isPlain = readings.length === 1 && readings[0] === path;
  return isPlain ? readings : [...readings, ...foldInOldEncodings(path), ...hostlessReadings(path, route)];
}

/** An app that gives its target to a URL parser reads `//name/admin` as a host and `/admin`. */
function hostlessReadings(path: string, { prefix }: Route): string[] {
  const rest = /^\/[/\\]+[^/\\]+(.+)/s.exec(path.slice(prefix.length))?.[1];
  return rest === undefined ? [] : [...(foldPath(prefix + rest) ?? []), ...foldInOldEncodings(prefix + rest)];
}

/** Java apps link to their own root as `/app;jsessionid=…`. Its rules come in with the folded reading. */
function javaRootArea(site: Site, path: string): Area | undefined {
  const root = path.includes(';') ? /^([^;]+);jsessionid=[\w.!:-]*$/i.exec(path)?.[1] : undefined;
  return root === undefined ? undefined : site.areas.get(root);
}

/** The areas that hold a path, outermost first. The cost does not grow with their number. */
function enclosingAreas(areas: ReadonlyMap<string, Area>, path: string, depth: number): Area[] {
  const found: Area[] = [];
  for (let end = 0, segments = 0; segments <= depth; segments++) {
    const area = areas.get(path.slice(0, end));
    if (area) found.push(area);
    if (end === path.length) break;
    end = path.indexOf('/', end + 1);
    if (end < 0) end = path.length;
  }
  return found;
}

/** Frameworks let a request name another method, so rules by method hold for that one too. */
export function methodsOf(visit: Asking, { areas }: Place): string[] {
  if (!areas.some(({ route }) => route.dependsOnMethod)) return [visit.method];
  const headers = Object.entries(visit.request.headersDistinct).filter(([name]) =>
    METHOD_OVERRIDES.has(canonicalHeaderName(name)),
  );
  // PHP reads a dot in a parameter's name as "_", and drops spaces before it.
  const parameters = [...queryOf(visit)].filter(([name]) => /^ *[_.]method$/.test(name));
  const named = [...headers.flatMap(([, values]) => values ?? []), ...parameters.map(([, value]) => value)];
  const known = named
    .flatMap((list) => list.split(','))
    .map((name) => name.trim().toUpperCase())
    .filter((name) => METHODS.includes(name));
  return [...new Set([visit.method, ...known])];
}
