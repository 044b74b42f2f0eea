import { Browser } from '../support/browser.js';
import { HOST, SITE, startGateway } from '../support/gateway.js';
import { eventually, request, startApp } from '../support/http.js';
import { startScriptedCas } from '../support/scripted-cas.js';

/** Two gateways, `a` and `b`, on one Redis. */
export async function twoNodes(t, redis, { session, start = startGateway } = {}) {
  const [cas, app] = await Promise.all([startScriptedCas(t), startApp(t)]);
  const config = {
    cas: { url: cas.url },
    routes: [{ from: SITE, to: app.url }],
    session: { redis: redis.setting, ...session },
  };
  const [a, b] = await Promise.all([start(t, config), start(t, config)]);

  /** Begins a login, and returns the function that ends it. */
  async function beginLogin(node) {
    const browser = new Browser(node.port);
    const { location } = await browser.go(`${SITE}/page`, { until: '/_sso/callback' });
    const ticket = new URL(location).searchParams.get('ticket');
    const finish = async ({ port }) => {
      const { status } = await Object.assign(browser, { port }).send(location);
      return { status, ticket, cookie: browser.cookieHeader(SITE) };
    };
    return Object.assign(finish, { ticket });
  }

  /** Signs in, and has both nodes cache the session. */
  async function signIn() {
    const user = await (await beginLogin(a))(b);
    const statuses = await Promise.all([visit(a, user), visit(b, user)]);
    if (statuses.some((status) => status !== 200)) throw new Error(`the login gave ${user.status}, then ${statuses}`);
    return user;
  }
  return { a, b, cas, app, config, beginLogin, signIn };
}

/** The status of a page. */
export async function visit({ port }, { cookie } = {}, target = '/page') {
  const headers = { Accept: 'text/html', ...(cookie && { Cookie: cookie }) };
  return (await request(port, target, { host: HOST, headers })).status;
}

export const readiness = (node) => visit(node, {}, '/_sso/ready');
export const becomes = (status, ask, ms) => eventually(async () => (await ask()) === status, ms);

export async function sendLogoutMessage({ port }, { ticket }) {
  const logoutRequest = `<samlp:LogoutRequest xmlns:samlp="urn:oasis:names:tc:SAML:2.0:protocol" ID="1" Version="2.0"><samlp:SessionIndex>${ticket}</samlp:SessionIndex></samlp:LogoutRequest>`;
  const body = new URLSearchParams({ logoutRequest }).toString();
  const headers = { 'Content-Type': 'application/x-www-form-urlencoded' };
  return (await request(port, '/_sso/callback', { method: 'POST', host: HOST, headers, body })).status;
}
