// Syntax from other tools. Here `*` is the only wildcard, and all other characters stand for themselves.

const ONLY_WILDCARD = 'Here * is the only wildcard: write ext-* for a prefix, and a list for alternatives';

const FOREIGN_SYNTAX: [RegExp, string][] = [
  [
    /^(?:\$[A-Z_][A-Z\d_]+|\$\(\w+\)|%\w+%|\{\{.*\}\})$/,
    'looks like a variable, but is compared as it is written. Write a variable as ${NAME}',
  ],
  [/^!/, 'is compared as it is written, and negates nothing. Use deny for those who must stay out'],
  [/^["'“‘].*["'”’]$/, 'has quotation marks inside its value, which are compared too. Remove them'],
  [
    // `john.*` and `EXAMPLE\dave` are ordinary values.
    /^\^|(?:^|[-_@=,(])\.\*|\.\+|\.\*\$$|\\[dws](?:[+*{]|$)|\\\.|\[\^?\w-\w|\(\?|\([^()|]*\|[^()]*\)/,
    `looks like a regular expression, but is compared as it is written. ${ONLY_WILDCARD}`,
  ],
  [/^[\w.@*-]*(?:\?[\w.@*?-]*|%|\{[\w,-]+\}[\w.@*-]*)$/, `is compared as it is written. ${ONLY_WILDCARD}`],
];

/** Why a pattern will not match what its writer meant, if it will not. */
export function foreignSyntaxIn(pattern: string): string | undefined {
  return FOREIGN_SYNTAX.find(([syntax]) => syntax.test(pattern))?.[1];
}

/** Why a key will not be what its writer meant, if it holds a variable. */
export function variableInKey(key: string): string | undefined {
  return /\$\{\w+(?::-[^}]*)?\}/.test(key)
    ? 'is taken as it is written, since variables are replaced only in values. Write the text itself'
    : undefined;
}
