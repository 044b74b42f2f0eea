// Requests that reach a restricted folder without naming it in the usual way.
import t from 'tap';
import { loadConfig } from '../../dist/config/load.js';
import { scene, SITE, writeConfig } from '../support/gateway.js';

const restricted = { allow: { user: 'root' } };

async function holds(t, route, rows) {
  const { signIn } = await scene(t, { route });
  const [alice, root] = [await signIn(), await signIn('root')];
  for (const [target, options, status = 403] of rows) {
    t.same([(await alice(target, options)).status, (await root(target, options)).status], [status, 200], target);
  }
}

await t.test('GBK that is also valid UTF-8, or that holds the byte of a backslash', (t) =>
  holds(t, { paths: { '/目录': restricted, '/誠': restricted } }, [['/%C4%BF%C2%BC/x'], ['/%D5%5C/x']]),
);

for (const prefix of ['', '/docs']) {
  await t.test(`a URL parser takes //name for a host, under "${prefix}"`, (t) =>
    holds(t, { from: SITE + prefix, paths: { [`${prefix}/admin`]: restricted } }, [
      [`${prefix}//x/admin`],
      [`${prefix}/\\x/admin/y`],
      [`${prefix}//x/y`, {}, 200],
    ]),
  );
}

await t.test('COPY and MOVE take all that is in a folder', (t) => {
  const to = (method, path) => ({ method, headers: { Destination: SITE + path } });
  return holds(t, { paths: { '/a/private': restricted } }, [
    ['/a/', to('COPY', '/b/')],
    ['/b', to('MOVE', '/a')],
    ['/a/x', to('MOVE', '/a/y'), 200],
  ]);
});

await t.test('the order of the entries of one prefix loses no rule', async (t) => {
  const writers = { methods: 'POST', login: 'required', ...restricted };
  const paths = { '/a': [writers, { login: 'none' }], '/b': [writers, { login: 'none', methods: ['GET', 'POST'] }] };
  await holds(t, { paths }, [
    ['/a', { method: 'POST' }],
    ['/b', { method: 'POST' }],
    ['/a', {}, 200],
  ]);
});

await t.test('_method as PHP reads it', (t) =>
  holds(t, { paths: { '/a': { methods: 'DELETE', ...restricted } } }, [
    ['/a?.method=DELETE', { method: 'POST' }],
    ['/a?+_method=DELETE', { method: 'POST' }],
    ['/a?method=DELETE', { method: 'POST' }, 200],
  ]),
);

await t.test("check warns of a route inside another route's restricted folder", async (t) => {
  const warnings = (entry) => {
    const routes = [
      { from: SITE, to: 'http://10.0.0.5', paths: { '/admin': entry } },
      { from: `${SITE}/admin/tool`, to: 'http://10.0.0.6' },
    ];
    return loadConfig(writeConfig(t, { cas: { url: 'https://sso.example.org/cas' }, routes })).warnings;
  };
  t.match(warnings(restricted), [{ message: /does not hold for the route .*admin\/tool/ }]);
  t.same(warnings({ login: 'none' }), []);
});
