// `${NAME}` and `${NAME:-fallback}` in values.
import { isPair, isSeq, visit, type Document, type Scalar } from 'yaml';
import type { KeyPath } from './problems.js';

export type Environment = Record<string, string | undefined>;

/** A value of which the environment gave all or a part. */
export interface Substitution {
  /** The innermost key above it. */
  key: string;
  path: KeyPath;
  text: string;
  names: string[];
  /** What each of those variables holds. */
  values: string[];
}

const VARIABLE = /\$\$\{|\$\{([A-Za-z_]\w*)(?::-([^}]*))?\}|\$\{/g;

export function substituteVariables(
  document: Document,
  environment: Environment,
  report: (node: Scalar, message: string, path: KeyPath) => void,
): Substitution[] {
  const substitutions: Substitution[] = [];
  visit(document, {
    Scalar(role, node, ancestors) {
      if (role === 'key' || typeof node.value !== 'string') return;
      const names: string[] = [];
      const text = node.value.replace(VARIABLE, (whole, name?: string, fallback?: string) => {
        if (whole === '$${') return '${';
        if (name !== undefined && environment[name]) names.push(name);
        const value = name === undefined ? undefined : environment[name] || fallback;
        if (value === undefined) report(node, whyUnresolved(name), pathOf(node, ancestors));
        return value ?? whole;
      });
      node.value = text;
      if (names.length > 0)
        substitutions.push({
          key: String(ancestors.findLast(isPair)?.key),
          path: pathOf(node, ancestors),
          text,
          names,
          values: names.map((name) => environment[name]!),
        });
    },
  });
  return substitutions;
}

function pathOf(node: Scalar, ancestors: readonly unknown[]): KeyPath {
  return ancestors.flatMap((ancestor, depth): KeyPath => {
    if (isPair(ancestor)) return [String(ancestor.key)];
    return isSeq(ancestor) ? [ancestor.items.indexOf(ancestors[depth + 1] ?? node)] : [];
  });
}

function whyUnresolved(name: string | undefined): string {
  return name === undefined
    ? 'write a variable as ${NAME} or ${NAME:-fallback}, and a literal "${" as "$${"'
    : `the environment variable ${name} is not set, or is empty. Set it, or write \${${name}:-fallback}`;
}
