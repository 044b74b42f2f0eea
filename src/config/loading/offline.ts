// `check --offline`, for a machine that lacks the gateway's variables and files.
import type { Config } from '../model.js';
import { ConfigError, formatKey, type Problem } from '../reading/problems.js';
import { validate } from '../reading/validate.js';
import type { Substitution } from '../reading/variables.js';
import { schema } from '../schema.js';
import { examine, readConfigFile } from './load.js';

/** Mistakes under other keys that a stand-in for a route's host or prefix would cause. */
const NEEDS_TRUE_FROM = /^\S+ covers no route|^must start with \S*variable-is-unset/;

/** A value of each kind. The first that the schema takes stands in for a variable, so that the rest can be checked. */
function standInsFor(name: string): string[] {
  const host = `${name.toLowerCase().replace(/[^a-z\d]/g, 'x')}.variable-is-unset.invalid`;
  return [
    host,
    `https://${host}`,
    `ldaps://${host}`,
    '44443',
    '1',
    '1h',
    'true',
    '192.0.2.1',
    `it@${host}`,
    `/${host}`,
    'variable-is-unset',
    'dc=unset',
  ];
}

/** Throws a ConfigError as loadConfig does. `config` is undefined if too little is known to build it. */
export function loadOffline(file: string): { config: Config | undefined; skipped: Problem[] } {
  const unset = new Map<string, string[]>();
  for (const { message } of readConfigFile(file, process.env).problems) {
    const name = /^the environment variable (\w+) is not set/.exec(message)?.[1];
    if (name) unset.set(name, standInsFor(name));
  }
  for (;;) {
    const environment = { ...process.env, ...Object.fromEntries([...unset].map(([name, [value]]) => [name, value])) };
    const source = readConfigFile(file, environment);
    const guessed = source.substitutions.filter(({ names }) => names.some((name) => unset.has(name)));
    const isAt = ({ key }: Problem, { path }: Substitution): boolean =>
      withoutIndexOfOnlyItem(key) === withoutIndexOfOnlyItem(formatKey(path));

    const { problems } = validate(schema, source);
    const refused = guessed.filter((each) => problems.some((problem) => isAt(problem, each)));
    // In `https://${HOST}:${PORT}`, the last variable is the likelier to need another kind.
    const names = new Set(
      refused.flatMap(({ names }) => names.findLast((name) => (unset.get(name)?.length ?? 0) > 1) ?? []),
    );
    for (const name of names) unset.get(name)!.shift();
    if (names.size > 0) continue;

    const { config, errors, skipped } = examine(file, source, environment, true);
    const isKnown = (problem: Problem): boolean =>
      problem.file !== file ||
      problem.message.startsWith('unknown key') ||
      !guessed.some((each) => isAt(problem, each) || (each.key === 'from' && NEEDS_TRUE_FROM.test(problem.message)));
    if (errors.some(isKnown)) throw new ConfigError(errors.filter(isKnown));
    const notes = guessed.map(({ path, names }) =>
      source.problemAt(path, `${names.filter((name) => unset.has(name)).join(', ')} is not set`),
    );
    return {
      config: config && { ...config, warnings: config.warnings.filter(isKnown) },
      skipped: [...notes, ...skipped.filter(isKnown)],
    };
  }
}

/** A single item may stand for a list of one. */
function withoutIndexOfOnlyItem(key: string): string {
  return key.replaceAll('[0]', '');
}
