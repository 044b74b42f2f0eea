import t from 'tap';
import { HOST, scene, SITE } from '../support/gateway.js';

const OTHER = 'https://other.example.org';
const trustedProxies = ['127.0.0.1'];
const secrets = { basicAuth: { password: 'hunter2' }, headers: { 'X-Key': { value: 'hunter2' } } };
const about = (host = HOST) => ({ 'X-Forwarded-Host': host, 'X-Forwarded-Uri': '/', 'X-Forwarded-Method': 'GET' });
const given = ({ status, headers }) => [status, headers['x-key'] || '', headers.authorization || ''];

await t.test('only a trusted peer is believed, and only if its headers agree', async (t) => {
  const send = await (await scene(t, { trustedProxies, routes: () => [{ from: SITE, ...secrets }] })).signIn();
  const basic = `Basic ${btoa('alice:hunter2')}`;
  t.same(given(await send('/_sso/auth', { headers: about() })), [200, 'hunter2', basic]);
  t.same(given(await send('/_sso/auth/answer', { headers: about() })), [307, '', '']);
  for (const path of ['/_sso/auth', '/_sso/auth/answer']) {
    const headers = { ...about(), 'X-Forwarded-For': '127.0.0.1' };
    t.same(given(await send(path, { headers, localAddress: '127.0.0.2' })), [403, '', '']);
  }
  for (const url of [`${SITE}/public`, `${OTHER}/`])
    t.equal((await send('/_sso/auth', { headers: { ...about(), 'X-Original-URL': url } })).status, 400);
});

await t.test('a route with `to` gives out no secret and no cookie', async (t) => {
  const send = await (await scene(t, { trustedProxies, route: secrets })).signIn();
  const answer = await send('/_sso/auth', { headers: about() });
  t.same(given(answer), [200, '', '']);
  t.same([answer.headers['x-user'], answer.headers['x-ticketgate-cookie']], ['alice', undefined]);
});

await t.test("nor can its host be asked for another route's", async (t) => {
  const routes = (app) => [
    { from: SITE, to: app.url },
    { from: OTHER, ...secrets },
    { from: 'https://open.example.org', login: 'none' },
  ];
  const { signIn, anonymous, gateway } = await scene(t, { trustedProxies, routes });
  const send = await signIn('alice', {}, OTHER);
  t.same(given(await send('/_sso/auth', { host: HOST, headers: about('other.example.org') })), [500, '', '']);
  t.match(JSON.stringify(gateway.logs), /a gateway of their own/);
  const { status, headers } = await anonymous('/_sso/auth', {
    headers: { ...about('open.example.org'), Cookie: 'a=1' },
  });
  t.same([status, headers['x-ticketgate-cookie']], [200, undefined]);
});

await t.test('passHeaders lets a claim through', async (t) => {
  const routes = () => [{ from: SITE, login: 'none', passHeaders: ['CF-Connecting-IP'] }];
  const { anonymous } = await scene(t, { trustedProxies, routes });
  const ask = async (name) => (await anonymous('/_sso/auth', { headers: { ...about(), [name]: '1' } })).status;
  t.same([await ask('CF-Connecting-IP'), await ask('True-Client-IP')], [200, 400]);
});
