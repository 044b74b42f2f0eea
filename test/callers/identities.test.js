import { setImmediate as nextTurn } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import t from 'tap';
import { identityOf } from '../../dist/callers/identities.js';
import { loadConfig } from '../../dist/config/loading/load.js';
import { SITE, writeConfig } from '../support/gateway.js';

setFlagsFromString('--expose-gc');
const collectGarbage = runInNewContext('gc');

await t.test('an idle session or token does not keep the config from before a reload', async (t) => {
  const file = writeConfig(t, {
    cas: { url: 'https://sso.example.org/cas' },
    routes: { from: SITE, to: 'http://app' },
  });
  const holder = { user: 'alice', attributes: {} };
  const use = (config) => identityOf(config, holder, config.routes[0]);

  const current = loadConfig(file);
  const kept = new WeakRef(use(current));
  const gone = new WeakRef(use(loadConfig(file)).route);
  await nextTurn();
  collectGarbage();
  t.ok(gone.deref() === undefined);
  t.ok(use(current) === kept.deref(), 'what was worked out for the running config is kept');
});
