import type { z } from 'zod';
import { availableParallelism } from 'node:os';
import { addressTest } from '../../matching/addresses.js';
import type { Config, Site } from '../model.js';
import { checkPitfalls } from '../pitfalls/settings.js';
import { Checker } from '../reading/checker.js';
import { ConfigError, type Problem } from '../reading/problems.js';
import { UnreadableFile } from '../reading/text-file.js';
import { validate } from '../reading/validate.js';
import type { Environment } from '../reading/variables.js';
import { readYamlFile, type YamlFile } from '../reading/yaml-file.js';
import { buildRedis } from '../redis.js';
import { adminOnly, schema, type Settings } from '../schema.js';
import { readSigningKeys } from '../signing-keys.js';
import { certificateFor, readKeyPairs } from '../tls.js';
import { buildAcme } from './acme.js';
import { buildBrands } from './brand.js';
import { buildServer } from './built-in-server.js';
import { buildCasServer } from './cas-server.js';
import { namedHeaders } from './header-rules.js';
import { buildRoutes } from './routes.js';
import { addHostAliases } from './sites.js';
import { buildStorage } from './storage.js';

/** Reads and checks a config file. Throws a ConfigError that lists every mistake. */
export function loadConfig(file: string, environment: Environment = process.env): Config {
  const { config, errors } = examine(file, readConfigFile(file, environment), environment);
  if (!config || errors.length > 0) throw new ConfigError(errors);
  return config;
}

export function readConfigFile(file: string, environment: Environment): YamlFile {
  try {
    return readYamlFile(file, environment);
  } catch (error) {
    if (!(error instanceof UnreadableFile && error.isAbsent)) throw error;
    const advice = 'Name your config with --config, or write one with: ticketgate init';
    throw new ConfigError(error.problems.map((problem) => ({ ...problem, message: `${problem.message}. ${advice}` })));
  }
}

/** `config` is undefined if the mistakes leave too little to build it from. */
export function examine(
  file: string,
  source: YamlFile,
  environment: Environment,
  skipsAbsentFiles = false,
): { config: Config | undefined; errors: Problem[]; skipped: Problem[] } {
  const { value, problems } = validate(schema, source);
  const check = new Checker(file, source, skipsAbsentFiles);
  const config = value && build(file, value, environment, check);
  const errors = [...problems, ...check.errors.filter((error) => !problems.some((cause) => follows(error, cause)))];
  return { config, errors, skipped: check.skipped };
}

/** Only some keys, so that a mistake or an unset variable elsewhere cannot hold up revoking a session or a user. */
export function loadPart<T>(file: string, part: z.ZodType<T>, keys: readonly string[]): T {
  const { value, problems } = validate(part, readConfigFile(file, process.env));
  const relevant = problems.filter(({ key, about }) =>
    keys.some((wanted) => `${about ?? key}.`.startsWith(`${wanted}.`)),
  );
  if (!value || relevant.length > 0) throw new ConfigError(value ? relevant : problems);
  return value;
}

export function loadAdminSettings(file: string): Settings['admin'] {
  return loadPart(file, adminOnly, ['admin']).admin;
}

/** A key that the schema set aside would otherwise be reported again, as missing. */
function follows(error: Problem, { key, about = key }: Problem): boolean {
  return about !== '' && (error.key.startsWith(about) || about.startsWith(`${error.key}.`));
}

function build(file: string, settings: Settings, environment: Environment, check: Checker): Config {
  const sites = new Map<string, Site>();
  const routes = buildRoutes(settings, sites, check);
  const brands = buildBrands(settings, check);
  const server = settings.server && buildServer(settings, settings.server, sites, brands.server, check);
  checkPitfalls(settings, routes, check);
  const certificates = readKeyPairs(settings.tls, check);
  for (const site of sites.values())
    site.hasCertificate = site.secure && certificateFor(certificates, site.hostname) !== undefined;
  const acme = buildAcme(settings, sites, check);
  addHostAliases(sites);
  const storage = buildStorage(settings, routes, environment, check);
  return {
    file,
    secrets: check.secrets.and([...storage.keys, acme?.eab?.key ?? '']),
    settings,
    warnings: check.warnings,
    cas: buildCasServer(settings, check),
    server,
    brand: brands.brand,
    redis: settings.session.redis && buildRedis(settings.session.redis, check),
    storage,
    certificates,
    acme,
    signingKeys: readSigningKeys(settings.jwt?.key ?? [], check),
    workers: countWorkers(settings, check),
    isTrustedProxy: addressTest(settings.trustedProxies),
    sites,
    routes,
    tokenRoutes: new Map(routes.filter(({ takesTokens }) => takesTokens).map((route) => [route.from, route])),
    identityHeaders: namedHeaders([settings.headers, ...settings.routes.map(({ headers }) => headers)]),
  };
}

function countWorkers({ workers, session }: Settings, check: Checker): number {
  if (workers !== 1 && !session.redis)
    check.error(['workers'], 'needs session.redis, where the workers share sessions');
  return workers === 'auto' ? availableParallelism() : workers;
}
