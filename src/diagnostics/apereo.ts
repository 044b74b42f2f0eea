// A service definition for Apereo CAS that covers the configured hosts.
import { hash } from 'node:crypto';
import type { Config, HeaderRule } from '../config/model.js';
import { MASK } from '../config/reading/secret-shapes.js';
import type { Secrets } from '../config/reading/secrets.js';
import type { ServiceUrl } from './services.js';

export interface ApereoService {
  readonly name: string;
  readonly id: number;
  readonly [key: string]: unknown;
}

export function apereoService(config: Config, services: ServiceUrl[]): ApereoService {
  const allowedAttributes = ['java.util.ArrayList', attributesUsed(config)];
  return {
    '@class': 'org.apereo.cas.services.CasRegisteredService',
    name: 'ticketgate',
    // Two gateways at one server need different ids.
    id: 100_000_000 + (hash('sha256', services[0]?.url ?? '', 'buffer').readUInt32BE() % 900_000_000),
    serviceId: services.map(({ pattern }) => pattern).join('|'),
    attributeReleasePolicy: {
      '@class': 'org.apereo.cas.services.ReturnAllowedAttributeReleasePolicy',
      allowedAttributes,
    },
  };
}

/** One that is not released would be missing from a header, and a `deny` on it would match nobody. */
function attributesUsed({ routes, secrets }: Config): string[] {
  const names = routes.flatMap(({ user, headers, alternatives, appLogin }) => [
    user.attribute,
    ...headers.flatMap((header) => header.attributes ?? shownAttribute(header, secrets) ?? []),
    ...(appLogin?.user.match(/(?<=\{)[^{}]+(?=\})/g) ?? []),
    ...alternatives.flatMap(({ tests }) => tests.map(([name]) => name)),
  ]);
  return [...new Set(names.map((name) => secrets.mask(name)))].filter((name) => name !== 'user').sort();
}

/** What stands as a header's attribute may be a secret that was meant as its value. */
function shownAttribute(header: HeaderRule, secrets: Secrets): string | undefined {
  return header.attribute && (secrets.isInHeader(header.name, header) ? MASK : header.attribute);
}

export function formatApereoService(service: ApereoService): string[] {
  return [
    `For Apereo CAS, save this as ${service.name}-${service.id}.json among its services.`,
    'Before version 6.6, write RegexRegisteredService for CasRegisteredService.',
    JSON.stringify(service, null, 2),
  ];
}
