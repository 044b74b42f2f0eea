import { existsSync, readdirSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import t from 'tap';
import { attempt, CHECKOUT, checkDemo, checkServe, copySource, run, temporaryFolder } from './outside.js';

const repository = await copySource(t);
const git = ['git', '-c', 'user.name=test', '-c', 'user.email=test@example.org', '-c', 'commit.gpgsign=false'];
for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Source']]) await run([...git, ...args], repository);
const url = `git+${pathToFileURL(repository)}`;

async function checkInstalled(t, { output }, bin) {
  t.notMatch(output, /EBADENGINE/, `no engine warning on Node ${process.versions.node}`);
  await checkDemo(t, bin);
  const gateway = await checkServe(t, [bin, 'serve']);
  t.equal(await gateway.stop(), 0);
}

t.jobs = 2;
t.setTimeout(280_000);
const slow = { timeout: 270_000 };

t.test('a tarball from npm pack installs globally', slow, async (t) => {
  const folder = temporaryFolder(t);
  // Borrowing the checkout's compiler saves a second install of the dev dependencies.
  const copy = await copySource(t);
  symlinkSync(join(CHECKOUT, 'node_modules'), join(copy, 'node_modules'));
  await run(['npm', 'pack', '--pack-destination', folder], copy);
  const [tarball] = readdirSync(folder);
  const install = await run(['npm', 'install', '-g', '--prefix', folder, `./${tarball}`], folder);
  await checkInstalled(t, install, join(folder, 'bin/ticketgate'));
  t.ok(existsSync(join(folder, 'lib/node_modules/ticketgate/config/ticketgate.service')), 'the unit comes with it');
});

t.test('a git URL installs into a project', slow, async (t) => {
  const folder = temporaryFolder(t);
  writeFileSync(join(folder, 'package.json'), '{}');
  await checkInstalled(t, await run(['npm', 'install', url], folder), join(folder, 'node_modules/.bin/ticketgate'));
});

// npm passes -g on to the install that should fetch the compiler, and links to a clone that it then deletes.
t.test('a global install from a git URL works, or says what to run instead', slow, async (t) => {
  const folder = temporaryFolder(t);
  const install = await attempt(['npm', 'install', '-g', '--prefix', folder, url], folder);
  if (install.code === 0) await checkInstalled(t, install, join(folder, 'bin/ticketgate'));
  else t.match(install.output, /error Building ticketgate needs .* npm pack GIT_URL/);
});
