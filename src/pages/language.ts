export type Language = 'en' | 'zh';

/** The same text in every language. */
export type Translated<T = string> = Record<Language, T>;

const MAX_HEADER_LENGTH = 512;

export function chooseLanguage(acceptLanguage = ''): Language {
  let best: Language = 'en';
  let bestWeight = 0;
  for (const range of acceptLanguage.slice(0, MAX_HEADER_LENGTH).toLowerCase().split(',')) {
    const [, language, weight = '1'] = /^(en|zh)(?:-[\w-]+)?(?: *; *q=([\d.]+))?$/.exec(range.trim()) ?? [];
    if (language && Number(weight) > bestWeight) [best, bestWeight] = [language as Language, Number(weight)];
  }
  return best;
}
