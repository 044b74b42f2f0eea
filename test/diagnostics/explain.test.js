// `explain` says what the running gateway does.
import t from 'tap';
import { loadConfig } from '../../dist/config/loading/load.js';
import { explain } from '../../dist/diagnostics/explain.js';
import { builtInScene } from '../support/built-in.js';
import { scene, SITE } from '../support/gateway.js';

function decisionOf({ file }, url, method = 'GET') {
  return Object.fromEntries(explain(loadConfig(file), { url, method, address: '127.0.0.1' })).Decision;
}

await t.test("the gateway's own pages are not said to be missing", async (t) => {
  const { gateway, browser, url } = await builtInScene(t);
  for (const page of [`${url}/login`, `${SITE}/_sso/health`]) {
    t.equal((await browser.go(page)).status, 200);
    t.match(decisionOf(gateway, page), /^not forwarded: the path is the gateway's own/);
  }
});

await t.test('under login: optional, only a GET goes to CAS', async (t) => {
  const { gateway, anonymous } = await scene(t, { route: { login: 'optional' } });
  t.equal((await anonymous('/', { method: 'POST', body: 'a=1' })).status, 200);
  t.equal(decisionOf(gateway, SITE, 'POST'), 'forwarded');
  t.match(decisionOf(gateway, SITE), /^sent to CAS for one silent try/);
});
