// Tests in `allow` and `deny` that match nobody. In a `deny`, nothing else would show the mistake.
import { METHODS } from 'node:http';
import { parseRange } from '../../matching/addresses.js';
import type { Checker } from '../reading/checker.js';
import { NAME_ATTRIBUTE, quoted, splitList, splitValues, warnOfList } from '../reading/lists.js';
import type { KeyPath } from '../reading/problems.js';
import type { Rule } from '../rule-model.js';
import { ROUTE_KEYS, type Settings } from '../schema.js';
import { foreignSyntaxIn, variableInKey } from './patterns.js';

/** One key of an alternative, with its values. */
export interface RuleContext {
  check: Checker;
  settings: Settings;
  lowersUser: boolean;
}

interface Test {
  kind: Rule['kind'];
  name: string;
  patterns: string[];
  path: KeyPath;
}

/** People and organisations have commas in their names. */
const FREE_TEXT_ATTRIBUTE = /^(?:cn|o|name|display_?name|full_?name|title|company|description)$/i;

/** The keys of a route that directories also have as attributes. */
const LIKELY_ATTRIBUTE = /^(?:name|host)$/;

const DN = /^cn=|, ?(?:ou|dc)=/i;

export function checkCanMatch(test: Test, context: RuleContext): void {
  checkName(test, context);
  test.patterns.forEach((pattern, index) => checkPattern(test, pattern, index, context));
}

function checkName({ kind, name, patterns, path }: Test, { check, settings, lowersUser }: RuleContext): void {
  if (name === 'user') {
    if (kind === 'allow' && lowersUser && patterns.some((pattern) => pattern !== pattern.toLowerCase())) {
      check.warn(
        path,
        'has capitals, but the route lower-cases the user, so it can never match. Write it in lower case',
      );
    }
    return;
  }
  const [variable, meant, known] = [variableInKey(name), meantBy(name, patterns), knownAttributes(settings)];
  if (variable) {
    check.warn(path, variable);
  } else if (meant) {
    check.warn(path, `names an attribute, which CAS may never send. ${meant}`);
  } else if (/^(?:allow|deny|login|methods|paths|anonymousFrom)$/.test(name)) {
    check.error(path, 'would be read as an attribute here. Indent it less');
  } else if (ROUTE_KEYS.includes(name) && !LIKELY_ATTRIBUTE.test(name)) {
    check.warn(path, 'is read as an attribute here, so the rule may match nobody. Indent it less');
  } else if (settings.cas.url && settings.cas.protocol === '1.0') {
    check.warn(path, 'can never match, as protocol 1.0 has no attributes. Set cas.protocol to 3.0');
  } else if (known && !known.some((each) => (kind === 'deny' ? isAlike(each, name) : each === name))) {
    const has = known.length > 0 ? `only ${known.join(', ')}` : 'no attributes';
    const source = settings.server?.ldap ? 'server.ldap.attributes' : 'a users file, named in server.users';
    check.warn(path, `can never match, as users have ${has}. Correct it, or add it to ${source}`);
  } else if (known && isAlike(name, 'groups') && hasGroupNames(settings) && patterns.some((each) => DN.test(each))) {
    check.warn(path, 'has a DN, which can never match. Write only the name: staff for cn=staff,ou=groups,dc=org');
  }
}

function meantBy(name: string, patterns: string[]): string | undefined {
  const isRange = (text: string): boolean => text.includes('/') && parseRange(text) !== undefined;
  if (/^(?:users?|usernames?)$/i.test(name)) return 'Did you mean "user"?';
  if (/^(?:ips?|address(?:es)?|cidrs?)$/i.test(name) || patterns.every(isRange)) return 'Did you mean "ip"?';
  if (/^(?:cas-)?attributes?$/i.test(name)) return "Use the attribute's own name as the key, as in memberOf: staff";
  const isMethod = /^method$/i.test(name) && patterns.every((text) => METHODS.includes(text.toUpperCase()));
  const isPath = /^(?:path|url|uri)$/i.test(name) && patterns.every((text) => text.startsWith('/'));
  return isMethod || isPath ? 'For some paths or methods only, put the rule in an entry of paths' : undefined;
}

/** All the attributes that there are, where the config alone decides that. */
function knownAttributes({ cas, server }: Settings): string[] | undefined {
  if (!server || server.users || (cas.url !== undefined && cas.url !== server.url)) return undefined;
  const { attributes = [], groups } = server.ldap ?? {};
  return [...(Array.isArray(attributes) ? attributes : Object.keys(attributes)), ...(groups ? ['groups'] : [])];
}

/** A search may name its groups by an attribute that holds their DN. */
function hasGroupNames({ server }: Settings): boolean {
  const groups = server?.ldap?.groups;
  return typeof groups === 'object' ? !groups.filter || isAlike(groups.nameAttribute, 'cn') : groups !== undefined;
}

function isAlike(a: string, b: string): boolean {
  return a.toLowerCase() === b.toLowerCase();
}

function checkPattern({ kind, name, path }: Test, pattern: string, index: number, { check }: RuleContext): void {
  const isInList = Array.isArray(check.writtenAt(path));
  const at = isInList ? [...path, index] : path;
  const foreign = foreignSyntaxIn(pattern);
  const items = splitValues(pattern) ?? (name === 'user' ? splitUserNames(pattern) : undefined);
  if (foreign) {
    check.warn(at, foreign);
  } else if (items && (name === 'user' || NAME_ATTRIBUTE.test(name))) {
    warnOfList(check, at, pattern, items);
  } else if (items && !isInList && !FREE_TEXT_ATTRIBUTE.test(name)) {
    warnOfList(check, at, pattern, items, `. If it is one value, write [${quoted(pattern)}]`);
  } else if (kind === 'allow' && pattern !== pattern.trim()) {
    check.warn(at, 'has a space or a line break at one end, which is compared too. Remove it');
  }
}

/** Apache separates names by spaces. One person's name, such as "Alice Liddell", has capitals. */
function splitUserNames(text: string): string[] | undefined {
  return /^[a-z\d_.@*\s-]+$/.test(text) ? splitList(text, /\s+/) : undefined;
}
