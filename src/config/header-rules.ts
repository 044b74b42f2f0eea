import { canonicalHeaderName } from './header-names.js';
import type { HeaderRule } from './model.js';
import type { Settings } from './schema.js';

type HeaderSettings = Settings['headers'];

const DEFAULT_HEADERS: HeaderSettings = { 'X-User': { attribute: 'user' } };

/** Later layers win, however they spell a name. */
export function mergeHeaders(...layers: HeaderSettings[]): HeaderRule[] {
  const rules = new Map<string, HeaderRule>();
  for (const [name, form] of entriesOf(layers)) {
    if (form === false) rules.delete(canonicalHeaderName(name));
    else rules.set(canonicalHeaderName(name), { name, ...form });
  }
  return [...rules.values()];
}

/** Headers that are turned off count too: an app may still believe them. */
export function namedHeaders(layers: HeaderSettings[]): Set<string> {
  return new Set(entriesOf(layers).map(([name]) => canonicalHeaderName(name)));
}

function entriesOf(layers: HeaderSettings[]): [string, HeaderSettings[string]][] {
  return [DEFAULT_HEADERS, ...layers].flatMap((layer) => Object.entries(layer));
}
