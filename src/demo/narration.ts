// Turns the gateway's log into sentences that teach the protocol. The log holds no ticket, so neither do they.
import { LIBRARY } from './tour.js';

interface Line {
  level: string;
  msg: string;
  event?: string;
  method?: string;
  host?: string;
  path?: string;
  user?: string;
  route?: string;
  reason?: string;
  status?: number;
}

type Step = [speaker: 'gateway' | 'CAS server' | 'app', sentence: string];

const STEPS: Record<string, (line: Line) => Step> = {
  login_started: (line) => ['gateway', `No session for ${urlOf(line)}. Sends the browser to the CAS server.`],
  cas_form: () => ['CAS server', 'Asks for a password.'],
  cas_login_failed: ({ reason }) => ['CAS server', `Refuses the login: ${reason}.`],
  cas_login: ({ user }) => [
    'CAS server',
    `The password of ${user} is right. Makes a ticket-granting ticket (TGT), and sets its cookie (TGC).`,
  ],
  cas_ticket: ({ user, route, reason }) => [
    'CAS server',
    (reason === 'password' ? '' : `Knows ${user} by the TGC, so needs no password. `) +
      `Sends the browser back to ${hostOf(route)} with a service ticket (ST).`,
  ],
  cas_validated: ({ user }) => ['CAS server', `Validates the ST for the gateway: it is ${user}. The ST is now spent.`],
  login: ({ user, host }) => ['gateway', `Starts a session for ${user} at ${host}. CAS is not asked again.`],
  account_linked: ({ user, host }) => [
    'gateway',
    `The app at ${host} accepts the password. Stores it for ${user}, encrypted.`,
  ],
  app_login: ({ user, host }) => [
    'gateway',
    `Fills in the login form of ${host} for ${user}, and passes on its cookies.`,
  ],
  cas_logout: ({ user }) => ['CAS server', `Signs ${user} out: ends the TGT, and every session that it began.`],
  logout: ({ user, route, host }) => ['gateway', `Ends the session of ${user} at ${hostOf(route ?? host)}.`],
  ...Object.fromEntries(
    ['failure', 'refused', 'login_failed'].map((event) => [
      event,
      (line) => ['gateway', `Responds with ${line.status} to ${urlOf(line)}: ${line.reason}.`],
    ]),
  ),
};

/** A destination for the logger. */
export function createNarrator(print: (text: string) => void): { write(json: string): void } {
  return {
    write(json) {
      const line = JSON.parse(json) as Line;
      const step = stepOf(line);
      if (!step) return;
      if (line.event === 'login_started') print('');
      print(`${new Date().toTimeString().slice(0, 8)}  ${step[0].padEnd(10)}  ${printable(step[1])}`);
    },
  };
}

function stepOf(line: Line): Step | undefined {
  if (line.path === '/favicon.ico') return undefined;
  if (line.msg === 'request') return reachedApp(line) ? forwarded(line) : undefined;
  const known = STEPS[line.event ?? ''];
  if (known) return known(line);
  return line.level === 'debug' ? undefined : ['gateway', line.reason ? `${line.msg}: ${line.reason}.` : line.msg];
}

/** The library reads no header, and a page at its address may be the gateway's own, for linking. */
function reachedApp({ user, status, host = '', path = '' }: Line): boolean {
  if (host.startsWith(LIBRARY.host)) return false;
  return user !== undefined && status === 200 && !/^\/(?:_sso|cas)(?:\/|$)/.test(path);
}

function forwarded(line: Line): Step {
  return ['app', `Gets ${line.method} ${urlOf(line)} with X-User: ${line.user}`];
}

function urlOf({ host = '', path = '' }: Line): string {
  return host + path;
}

function hostOf(url = ''): string {
  return url.replace(/^https?:\/\/([^/]*).*/, '$1');
}

/** A visitor's text must not steer the terminal, or start a line of its own. */
function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu, '\uFFFD');
}
