import t from 'tap';
import { loadConfig } from '../../dist/config/loading/load.js';
import { scene, SITE, ticketgate, writeConfig } from '../support/gateway.js';

const [CAMPUS, HOME] = ['10.1.2.3', '203.0.113.9'];
const anonymousFrom = ['10.0.0.0/8'];
const route = {
  anonymousFrom,
  allow: { memberOf: 'staff' },
  deny: [{ user: 'mallory' }, { ip: '10.6.6.6' }],
  paths: {
    '/admin': { allow: { memberOf: 'admins' } },
    '/admin/help': { anonymousFrom },
    '/pay': { login: 'fresh' },
    '/own': { anonymousFrom: [] },
    '/lab': { allow: { ip: '10.9.0.0/16' } },
    '/docs': { methods: ['POST'], login: 'required' },
    '/public': { login: 'none' },
    '/public/journals': { anonymousFrom },
    '/one': [{ allow: { user: 'root' } }, { anonymousFrom }],
    '/other': [{ anonymousFrom }, { allow: { user: 'root' } }],
  },
};

await t.test('listed addresses need no login, and everyone else does', async (t) => {
  const { anonymous, signIn, gateway } = await scene(t, { route, trustedProxies: ['127.0.0.1'] });
  const [alice, bob, mallory] = [
    await signIn('alice', { memberOf: 'staff' }),
    await signIn('bob'),
    await signIn('mallory', { memberOf: 'staff' }),
  ];
  for (const [send, address, path, expected, method] of [
    [anonymous, CAMPUS, '/', 'nobody'],
    [anonymous, HOME, '/', 302],
    [anonymous, 'unreadable', '/', 403],
    [anonymous, '10.6.6.6', '/', 403],
    [alice, CAMPUS, '/', 'alice'],
    [alice, HOME, '/', 'alice'],
    [bob, CAMPUS, '/', 'nobody'],
    [bob, HOME, '/', 403],
    [mallory, CAMPUS, '/', 403],
    [anonymous, CAMPUS, '/admin', 302],
    [anonymous, CAMPUS, '/%41dmin', 302],
    [alice, CAMPUS, '/admin', 403],
    [anonymous, CAMPUS, '/admin/help', 'nobody'],
    [alice, CAMPUS, '/pay', 302],
    [anonymous, CAMPUS, '/own', 302],
    [anonymous, CAMPUS, '/lab', 403],
    [anonymous, '10.9.0.1', '/lab', 'nobody'],
    [anonymous, CAMPUS, '/docs', 'nobody'],
    [anonymous, CAMPUS, '/docs', 401, 'POST'],
    [anonymous, '10.9.0.1', '/', 401, 'DELETE'],
    [anonymous, HOME, '/public', 'nobody'],
    [anonymous, HOME, '/public/journals', 302],
    [anonymous, CAMPUS, '/public/journals', 'nobody'],
    [anonymous, CAMPUS, '/one', 302],
    [anonymous, CAMPUS, '/other', 302],
  ]) {
    const response = await send(path, { method, headers: { 'X-Forwarded-For': address } });
    const outcome = response.status === 200 ? (response.json().headers['x-user'] ?? 'nobody') : response.status;
    t.equal(outcome, expected, `${method ?? 'GET'} ${path} from ${address}`);
  }
  const page = await anonymous('/', { headers: { 'X-Forwarded-For': CAMPUS } });
  t.match(page.headers['cache-control'], /private/, 'no shared cache shows it to others');
  const forged = await anonymous('/', { headers: { 'X-Forwarded-For': CAMPUS }, localAddress: '127.0.0.2' });
  t.equal(forged.status, 302, 'only a trusted proxy names the address');

  const { stdout } = await ticketgate(['explain', `${SITE}/`, '--ip', CAMPUS, '--config', gateway.file]);
  t.match(stdout, /not needed from this address, by anonymousFrom[^]*forwarded/);
});

await t.test('it is refused beside a login that lets anyone in', async (t) => {
  const routes = [{ from: SITE, to: 'http://app', login: 'optional', anonymousFrom }];
  t.throws(
    () => loadConfig(writeConfig(t, { cas: { url: 'https://cas' }, routes })),
    /has no use with login: optional/,
  );
});

await t.test('a balancer that is not in trustedProxies is warned of', async (t) => {
  const warned = (route, keys) => {
    const routes = [{ from: SITE, to: 'http://app', ...route }];
    const { warnings } = loadConfig(writeConfig(t, { cas: { url: 'https://cas' }, routes, ...keys }));
    return /trustedProxies/.test(JSON.stringify(warnings));
  };
  t.ok(warned({ anonymousFrom }));
  t.ok(warned({ paths: { '/a': { anonymousFrom } } }));
  t.notOk(warned({ anonymousFrom }, { trustedProxies: ['10.0.0.2'] }));
  t.notOk(warned({ anonymousFrom, from: 'http://wiki.example.org' }));
  t.notOk(warned({ anonymousFrom: [] }));
  t.ok(warned({ allow: { ip: '10.0.0.0/8' } }));
  t.ok(warned({ paths: { '/a': { deny: { ip: '10.0.0.0/8' } } } }));
  t.notOk(warned({ deny: { ip: ['0.0.0.0/0', '::/0'] } }));
  t.ok(warned({ deny: { ip: '::/0' } }));
  t.notOk(warned({ allow: { user: 'alice' } }));
});
