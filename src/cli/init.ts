import { spawnSync } from 'node:child_process';
import { constants, copyFileSync, lstatSync, mkdtempSync, renameSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { Command, Option } from 'commander';
import { Document, isScalar, visit } from 'yaml';
import type { z } from 'zod';
import { isLoopbackName } from '../config/domains.js';
import { loadConfig } from '../config/load.js';
import type { Config } from '../config/model.js';
import { ConfigError, formatProblem } from '../config/problems.js';
import { schema } from '../config/schema.js';
import { isUserName, NAME_RULE } from '../config/users/user-values.js';
import { baseUrl, listenAddress, upstreamUrl } from '../config/values.js';
import { formatServices, serviceUrls } from './live/services.js';
import { configOption, example } from './options.js';
import type { ConfigOptions } from './options.js';

type Key = 'cas' | 'from' | 'to' | 'listen' | 'protocol' | 'user';
type Options = ConfigOptions & Partial<Record<Key, string>> & { builtIn?: boolean; force?: boolean };
type Answers = Options & { from: string; to: string };

const USERS_FILE = 'users.yaml';

const QUESTIONS = {
  cas: 'URL of your CAS server, such as https://sso.example.org/cas (Enter for the built-in one): ',
  from: 'URL that visitors open, such as https://wiki.example.org: ',
  to: 'URL at which the app runs, such as http://10.0.0.5:8080: ',
  user: 'Name of the first user: ',
};

const COMMENTS: Record<string, string> = {
  listen: 'Where the gateway takes plain HTTP: a port, or address:port.',
  cas: 'The CAS server at which users sign in.',
  server: 'The built-in CAS server, and its users.',
  routes: 'One for each app. Visitors open `from`; once signed in, they reach `to` with the header X-User.',
};

const faultIn = (kind: z.ZodType, value: unknown): string | undefined =>
  kind.safeParse(value).error?.issues[0]?.message;

/** What is wrong with each value, if anything. */
const FAULTS: Record<Key, (text: string) => string | undefined> = {
  cas: (text) =>
    /\/(?:login|(?:service)?validate)\/*$/i.test(text)
      ? 'must be the base of the CAS server. Remove the last part of its path'
      : faultIn(baseUrl, text),
  from: (text) => faultIn(baseUrl, text),
  to: (text) => faultIn(upstreamUrl, text),
  listen: (text) => faultIn(listenAddress, text),
  protocol: (protocol) => faultIn(schema.shape.cas, { protocol }),
  user: (text) => (isUserName(text) ? undefined : `is not usable: ${NAME_RULE}`),
};

export const initCommand: Command = new Command('init')
  .description('write a first config file, from flags or questions')
  .addOption(configOption())
  .option('--cas <url>', 'your CAS server')
  .option('--protocol <version>', 'its protocol: 1.0, 2.0, 3.0 (the default) or saml1.1')
  .addOption(
    new Option('--built-in', `use the built-in CAS server, and write ${USERS_FILE}`).conflicts(['cas', 'protocol']),
  )
  .addOption(
    new Option(
      '--user <name>',
      'its first user (default: admin); the password is asked, or read from standard input',
    ).conflicts('cas'),
  )
  .option('--from <url>', 'the URL that visitors open')
  .option('--to <url>', 'the URL at which the app runs')
  .option('--listen <address>', 'a port or address:port (default: the port in an http --from, else 8080)')
  .option('--force', 'overwrite files that exist')
  .addHelpText(
    'after',
    example(
      'ticketgate init',
      'ticketgate init --cas https://sso.example.org/cas --from https://wiki.example.org --to http://10.0.0.5:8080',
      'ticketgate init --built-in --user alice --from http://localhost:8080 --to http://localhost:3000',
    ),
  )
  .action(init);

async function init(options: Options): Promise<void> {
  for (const key of Object.keys(FAULTS) as Key[]) {
    const fault = options[key] !== undefined && FAULTS[key](options[key]);
    if (fault) fail(`--${key} ${fault}`);
  }
  checkTarget(options.config, options);
  const answers = await complete(options);
  const files = new Map([[basename(options.config), configText(answers)]]);
  if (answers.builtIn) {
    if (files.has(USERS_FILE)) fail(`${USERS_FILE} is the name of the users file. Give --config another`);
    checkTarget(join(dirname(options.config), USERS_FILE), options);
    files.set(USERS_FILE, usersText(answers.user ?? 'admin'));
  }
  keep(files, options);
  const config = loadConfig(options.config);
  for (const warning of config.warnings) console.error(`warning: ${formatProblem(warning)}`);
  console.log(nextSteps(config, answers).join('\n'));
}

function fail(message: string): never {
  return initCommand.error(`error: ${message}`);
}

function checkTarget(file: string, { force }: Options): void {
  const folder = dirname(file);
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) fail(`${folder} is not a folder. Make it first`);
  const found = lstatSync(file, { throwIfNoEntry: false });
  if (found?.isDirectory()) fail(`${file} is a folder. Name a file`);
  if (found && !force) fail(`${file} exists. Move it away, or add --force to overwrite it`);
}

async function complete(options: Options): Promise<Answers> {
  const answers = { ...options };
  const missing = (): (keyof typeof QUESTIONS)[] =>
    ([answers.builtIn ? 'user' : 'cas', 'from', 'to'] as const).filter((key) => answers[key] === undefined);
  if (!process.stdin.isTTY) {
    const flags = missing().flatMap((key) =>
      key === 'user' ? [] : key === 'cas' ? '--cas (or --built-in)' : `--${key}`,
    );
    if (flags.length > 0) fail(`missing ${flags.join(', ')}. Add what is missing, or run this on a terminal`);
    return answers as Answers;
  }
  const terminal = createInterface({ input: process.stdin, output: process.stderr });
  const lines: AsyncIterator<string, undefined> = terminal[Symbol.asyncIterator]();
  for (let [key] = missing(); key; [key] = missing()) {
    terminal.setPrompt(QUESTIONS[key]);
    terminal.prompt();
    const text = ((await lines.next()).value ?? fail('cancelled')).trim();
    const fault = FAULTS[key](text);
    if (key === 'cas' && text === '') answers.builtIn = true;
    else if (fault) console.error(`That ${fault}.`);
    else answers[key] = text;
  }
  terminal.close();
  return answers as Answers;
}

function configText(answers: Answers): string {
  const [from, to] = [baseUrl.parse(answers.from), upstreamUrl.parse(answers.to)];
  const signOn = answers.builtIn
    ? { server: { url: `${new URL(from).origin}/cas`, users: USERS_FILE } }
    : { cas: { url: baseUrl.parse(answers.cas), protocol: answers.protocol ?? '3.0' } };
  const listen = answers.listen ?? defaultPort(new URL(from), new URL(to));
  const document = new Document({ listen, ...signOn, routes: [{ from, to }] });
  visit(document, {
    Pair(_, { key }) {
      if (!isScalar(key)) return;
      Object.assign(key, { commentBefore: ` ${COMMENTS[String(key.value)]}`, spaceBefore: key.value !== 'listen' });
      return visit.SKIP;
    },
  });
  return document.toString({ lineWidth: 0 });
}

function defaultPort(from: URL, to: URL): number {
  if (from.protocol === 'http:' && from.port) return Number(from.port);
  return isLoopbackName(to.hostname) && to.port === '8080' ? 8000 : 8080;
}

function usersText(user: string): string {
  console.error(`The password of ${user} is ${process.stdin.isTTY ? 'asked twice' : 'read from standard input'}.`);
  // That command holds the rules for reading a password, and tells what is wrong with one.
  const command = [fileURLToPath(new URL('main.js', import.meta.url)), 'hash-password'];
  const { status, stdout } = spawnSync(process.execPath, command, { stdio: ['inherit', 'pipe', 'inherit'] });
  if (status !== 0) fail('no password, so nothing was written');
  const document = new Document({ [user]: { password: String(stdout).trim() } });
  document.commentBefore = ' One entry for each user. `ticketgate hash-password` makes the hash of a password.';
  return document.toString({ lineWidth: 0 });
}

/** The files are tried in a draft folder, so that a mistake leaves nothing behind and replaces nothing. */
function keep(files: Map<string, string>, { config, force }: Options): void {
  const folder = dirname(config);
  const draft = mkdtempSync(join(folder, '.ticketgate-'));
  try {
    for (const [name, text] of files)
      writeFileSync(join(draft, name), text, { mode: name === USERS_FILE ? 0o600 : 0o644 });
    loadConfig(join(draft, basename(config)));
    for (const name of files.keys()) {
      if (force) renameSync(join(draft, name), join(folder, name));
      else copyFileSync(join(draft, name), join(folder, name), constants.COPYFILE_EXCL);
    }
  } catch (error) {
    if (!(error instanceof ConfigError)) throw error;
    initCommand.error(
      `error: nothing was written. ${error.problems.map(({ key, message }) => `${key}: ${message}`).join('; ')}`,
    );
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}

function nextSteps(config: Config, { builtIn, user = 'admin' }: Answers): string[] {
  const { from, site } = config.routes[0]!;
  const { port } = config.settings.listen;
  const quoted = /^[\w./-]+$/.test(config.file) ? config.file : `'${config.file.replaceAll("'", "'\\''")}'`;
  const flag = config.file === 'ticketgate.yaml' ? '' : ` --config ${quoted}`;
  const isDirect = !site.secure && Number(new URL(from).port || 80) === port;
  const steps = [
    site.secure &&
      `For https, add tls: { listen: ${new URL(from).port || 443}, certificates: { cert: FILE, key: FILE } }, or put a proxy in front of port ${port} and list it in trustedProxies.`,
    !site.secure && !isDirect && `Forward ${site.host} to port ${port}, or change listen.`,
    !isLoopbackName(site.hostname) && `Point ${site.hostname} at this gateway, and let only the gateway reach the app.`,
    `Run: ticketgate check --live${flag}`,
    `Run: ticketgate serve${flag}`,
    `Open ${from}, and sign in${builtIn ? ` as ${user}` : ''}.`,
  ].filter(Boolean);
  return [
    `Wrote ${config.file}${builtIn ? ` and ${join(dirname(config.file), USERS_FILE)}` : ''}.`,
    ...formatServices(serviceUrls(config)),
    '',
    'Next:',
    ...steps.map((step, index) => `  ${index + 1}. ${step}`),
  ];
}
