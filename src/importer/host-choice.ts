// Which virtual host Apache gave a request to. One that it never chose must not become a route.
import { wildcardTest } from '../matching/wildcard.js';
import type { Host } from './hosts.js';
import { ImportError, type Directive } from './notes.js';

/** Apache gives a name to the first host on its port that matches, so a later one may never have been reached. */
export function checkShadow(
  { args, children, line }: Directive,
  server: Directive[],
  hosts: Host[],
  used: Directive[],
): void {
  const isName = ({ name }: Directive): boolean => name === 'servername';
  const isNamed = nameTest([children.findLast(isName), ...children.filter(({ name }) => name === 'serveralias')]);
  const hidden = hosts.find(
    (host) =>
      host.line > line &&
      args.some((address) => address.endsWith(`:${host.port}`) || !/:\d+$/.test(address)) &&
      isNamed(host),
  );
  if (hidden) throw new ImportError(`a name is in two virtual hosts, here and on line ${line}. Keep one`, hidden.line);
  if (children.some(isName)) return;

  // A distribution's default host has the server's name, but hides no host that has an address of its own.
  const hasServersName = nameTest([server.findLast(isName)]);
  const places = new Set(args.map(placeOf));
  const beside = hosts.find(
    (host, index) =>
      host.line > line && hasServersName(host) && used[index]!.args.some((address) => places.has(placeOf(address))),
  );
  if (beside)
    throw new ImportError(
      `a name is in two virtual hosts, here and on line ${line}, which has the server's name. Give that one a ServerName, or remove it`,
      beside.line,
    );
}

function nameTest(lines: (Directive | undefined)[]): (host: Host) => boolean {
  const names = lines.flatMap((each) => each?.args ?? []);
  const matches = wildcardTest(
    names.map((name) =>
      name
        .toLowerCase()
        .replace(/^\w+:\/\/|:\d+$/g, '')
        .replaceAll('?', '*'),
    ),
  );
  return ({ origins }) => origins.some((origin) => matches(new URL(origin).hostname));
}

/** The same for every spelling of an address and port. */
function placeOf(text: string): string {
  const [address, port] = splitAddress(text.toLowerCase());
  return `${isAny(address) ? '' : address} ${port}`;
}

/** Before it looks at names, Apache picks the hosts that fit a connection best: by address first, then by port. */
export function checkAddress(host: Host, own: Directive, sections: Directive[]): void {
  const rank = (address: string, port: string): number => (isAny(address) ? 0 : 2) + (port ? 1 : 0);
  const ranksOf = ({ args }: Directive): [string, number][] =>
    args.map(splitAddress).flatMap(([address, port]): [string, number][] => {
      const meets = isAny(address) || isAny(host.address) || address === host.address;
      return meets && (!port || port === host.port) ? [[isAny(address) ? '' : address, rank(address, port)]] : [];
    });
  const ranks = new Map(ranksOf(own).sort(([, a], [, b]) => a - b));
  const ownRank = (address: string): number => ranks.get(address || host.address) ?? ranks.get('') ?? 0;
  const better = sections.find((other) => ranksOf(other).some(([address, theirs]) => theirs > ownRank(address)));
  if (better)
    throw new ImportError(
      `the host on line ${better.line} has a more exact address or port, so Apache gave it requests for this one. Write this host's address and port in full, or remove that host`,
      host.line,
    );
}

export function splitAddress(text = ''): [address: string, port: string] {
  const [, address = '', port = ''] = /^(.*?)(?:(?:^|:)(\d+|\*))?$/s.exec(text)!;
  return [/^(?:\*|_default_|\[::\])$/.test(address) ? '' : address, port.replace('*', '')];
}

export function isAny(address: string): boolean {
  return address === '' || address === '0.0.0.0';
}
