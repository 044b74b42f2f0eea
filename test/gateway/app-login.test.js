import t from 'tap';
import { scene, SITE } from '../support/gateway.js';
import { utf8 } from '../support/http.js';

await t.test("basicAuth signs in as the user, whatever the client's header says", async (t) => {
  const { signIn, app } = await scene(t, { route: { basicAuth: { password: 'p:w' } } });
  await (
    await signIn('张三')
  )('/', { headers: { Authorization: 'Basic forged' } });
  t.equal(utf8(atob(app.seen[0].headers.authorization.slice('Basic '.length))), '张三:p:w');
  t.notMatch(app.seen[0].rawHeaders.join(), 'forged');
  t.equal((await (await signIn('alice:p'))('/')).status, 403);
});

await t.test("an app's login cookies end with the gateway's session", async (t) => {
  const handle = (req, res) => {
    if (req.url === '/in')
      res.setHeader('Set-Cookie', ['JSESSIONID=a1; Path=/', 'DW7=a= 2 ; Path=/', 'theme=dark; Path=/']);
    res.end(req.headers.cookie);
  };
  const { browser, cas } = await scene(t, { handle, route: { appCookies: ['JSESSIONID', 'DW*'] } });
  const cookies = async () => (await browser.go(`${SITE}/`)).text;
  await browser.go(`${SITE}/in`);
  t.equal(await cookies(), 'JSESSIONID=a1; DW7=a= 2 ; theme=dark');
  await browser.go(`${SITE}/_sso/login`);
  t.match(await cookies(), 'JSESSIONID=a1', 'signing in again does not disturb the app');

  browser.cookie('DW7').value = 'planted';
  t.equal(await cookies(), 'JSESSIONID=a1; theme=dark');
  cas.user = 'bob';
  await browser.go(`${SITE}/_sso/login`);
  t.equal(await cookies(), 'theme=dark', 'after a change of user');
  await browser.go(`${SITE}/in`);
  await browser.go(`${SITE}/_sso/logout`);
  t.equal(await cookies(), 'theme=dark', 'after a logout');
  t.ok(browser.cookie('JSESSIONID'), 'though the browser still has it');
});
