// Virtual hosts: their names, addresses and certificates.
import { parseHttpUrl } from '../config/reading/values.js';
import { acmeOf, type Acme } from './acme.js';
import { withCasSettings } from './cas.js';
import type { Flags } from './flags.js';
import { checkAddress, checkShadow, isAny, splitAddress } from './host-choice.js';
import { everyDirective, ImportError, isOn, textOf, type Directive, type Notes } from './notes.js';
import { USER_ADVICE } from './proxies.js';

export interface Host {
  line: number;
  /** The server's, then the host's own. */
  directives: Directive[];
  own: Directive[];
  origins: string[];
  address: string;
  port: string;
  certificate: { cert: string; key: string } | undefined;
  acme: Acme | undefined;
  isSecure: boolean;
  /** From --to, for a host that Apache served itself. */
  upstream: string | undefined;
}

const MAX_NAMES = 200;

/** The hosts that forward anything, or that --to is for. Without virtual hosts, the file itself is one. */
export function readHosts(tree: Directive[], flags: Flags, notes: Notes): Host[] {
  const sections = tree.filter(({ name }) => name === '<virtualhost');
  const server = tree.filter(({ name }) => name !== '<virtualhost');
  if (sections.length > MAX_NAMES)
    throw new ImportError(`there are more than ${MAX_NAMES} hosts. Import fewer at once`);
  const hasApp = (directives: Directive[]): boolean =>
    forwards(directives) || (flags.to !== undefined && casLineOf(directives) !== undefined);
  if (!everyDirective(tree).some(({ name }) => name === '<virtualhost'))
    return hasApp(server) ? [hostOf(undefined, server, flags, notes)] : [];
  const used = sections.filter(({ children }) => hasApp([...server, ...children]));
  for (const section of sections.filter((each) => !used.includes(each))) {
    if (section.children.some(isHttpsRedirect))
      notes.remark(section, 'gets no route. The gateway itself redirects http to https where it has the certificate');
    else notes.add(section, 'has no ProxyPass, so it gets no route. If it is needed, import it apart with --to URL');
  }
  const hosts = used.map((section) => {
    const directives = [...server, ...section.children];
    const isNamed = used.length > 1 && directives.some(({ name }) => /^(?:servername|casrootproxiedas)$/.test(name));
    return hostOf(section, directives, isNamed ? { ...flags, from: undefined } : flags, notes);
  });
  for (const section of sections) checkShadow(section, server, hosts, used);
  for (const [index, host] of hosts.entries()) checkAddress(host, used[index]!, sections);
  return hosts.filter((host) => dropTwins(host, hosts, sections, notes));
}

function isHttpsRedirect(directive: Directive): boolean {
  return /^(?:redirect\w*(?: \w+)? \/|rewriterule \S+) https:/.test(textOf(directive));
}

function casLineOf(directives: Directive[]): Directive | undefined {
  return everyDirective(directives).find((each) => textOf(each) === 'authtype cas');
}

function forwards(directives: Directive[]): boolean {
  return directives.some(({ name, children }) => name === 'proxypass' || forwards(children));
}

function hostOf(section: Directive | undefined, lines: Directive[], { from, to }: Flags, notes: Notes): Host {
  const line = section?.line ?? 1;
  if (section) notes.carry(section);
  const directives = withCasSettings(lines);
  const isSecure = isOn(notes.take(directives, 'sslengine'));
  const hasFile = directives.some(({ name }) => name === 'sslcertificatefile');
  const acme = isSecure && !hasFile ? acmeOf(directives, notes) : undefined;
  const certificate = isSecure && !acme ? certificateOf(directives, line, notes) : undefined;
  const givenPort = from?.startsWith(isSecure ? 'https:' : 'http:') ? new URL(from).port : '';
  const [address, port] = addressOf(section, directives, notes) ?? ['', givenPort || (isSecure ? '443' : '80')];
  const name = notes.take(directives, 'servername')?.args[0] ?? '';
  const written = notes.take(directives, 'casrootproxiedas')?.args[0];
  const withPort = /:\d+$/.test(name) ? name : `${name}:${port}`;
  const url = parseHttpUrl(
    from ?? written ?? (name.includes('://') ? name : `${isSecure ? 'https' : 'http'}://${withPort}`),
  );
  if (url?.pathname !== '/')
    throw new ImportError(
      'the host needs a ServerName, or a CASRootProxiedAs with no path. Add one, or give --from https://HOST',
      line,
    );
  if (!isSecure && (url.protocol === 'https:' || port === '443'))
    notes.add(
      section ?? casLineOf(directives) ?? directives[0]!,
      'the host has no SSLEngine On, so the gateway listens for plain HTTP. Add tls, unless a balancer in front does HTTPS',
    );
  const origins = new Set([url.origin]);
  for (const alias of directives.filter((each) => each.name === 'serveralias')) {
    const urls = alias.args.map((each) => parseHttpUrl(`${url.protocol}//${each}:${url.port}`));
    for (const each of urls) if (each) origins.add(each.origin);
    if (urls.includes(undefined))
      notes.add(alias, 'a name with a wildcard gets no route. List each name and import again');
    notes.carry(alias);
  }
  if (origins.size > MAX_NAMES) throw new ImportError(`the host has more than ${MAX_NAMES} names. Remove some`, line);
  const upstream = forwards(directives) ? undefined : to;
  if (upstream)
    notes.add(
      casLineOf(directives)!,
      `paths with no rule in this file are public. Let only the gateway reach the server at --to. ${USER_ADVICE}`,
    );
  const own = section?.children ?? directives;
  return { line, directives, own, origins: [...origins], address, port, certificate, acme, isSecure, upstream };
}

/** Listening on one address is access control too, so it is kept. */
function addressOf(
  section: Directive | undefined,
  directives: Directive[],
  notes: Notes,
): [string, string] | undefined {
  const [address, port] = splitAddress(section?.args[0]);
  const onPort = directives.filter(
    ({ name, args }) => name === 'listen' && (!port || splitAddress(args[0])[1] === port),
  );
  const listens = onPort.filter(({ args }) => {
    const [bound] = splitAddress(args[0]);
    return isAny(address) || isAny(bound) || bound === address;
  });
  if (onPort.length > 0 && listens.length === 0)
    throw new ImportError("no Listen has this host's address. Write the same address in both", section?.line);
  for (const other of listens.slice(1)) notes.add(other, 'the gateway listens on the first address only');
  if (section && section.args.length > 1) notes.add(section, 'the gateway listens on the first address only');
  const [bound, boundPort] = splitAddress(notes.take(listens.slice(0, 1), 'listen')?.args[0]);
  const narrower = isAny(address) ? bound || address : address;
  return port || boundPort ? [narrower, port || boundPort] : address ? [address, '80'] : undefined;
}

function certificateOf(directives: Directive[], line: number, notes: Notes): Host['certificate'] {
  const cert = notes.take(directives, 'sslcertificatefile')?.args[0];
  if (!cert) throw new ImportError('the host has SSLEngine On, but no SSLCertificateFile or MDomain. Add one', line);
  const chain = notes.take(directives, 'sslcertificatechainfile');
  if (chain) notes.add(chain, 'not carried over. Append this file to the certificate');
  return { cert, key: notes.take(directives, 'sslcertificatekeyfile')?.args[0] ?? cert };
}

/** A name has one scheme here, and https is the one to keep. */
function dropTwins(host: Host, hosts: Host[], sections: Directive[], notes: Notes): boolean {
  const others = new Set(hosts.flatMap((other) => (other === host ? [] : other.origins)));
  const twin = host.origins.find((origin) => others.has(origin));
  if (twin) throw new ImportError(`${twin} is in two virtual hosts. Keep one`, host.line);
  const kept = host.origins.filter((origin) => !others.has(origin.replace(/^http:/, 'https:')));
  const section = sections.find(({ line }) => line === host.line);
  if (section && kept.length < host.origins.length)
    notes.remark(section, 'names that also have an https host get only its routes');
  host.origins = kept;
  return kept.length > 0;
}
