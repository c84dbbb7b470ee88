import { own } from './data.js';
import type { InputType } from './description.js';

/** `album__unitPrice` gives `Album unit price`. */
export function titleOf(name: string): string {
  const words = name
    .replaceAll(/(\p{Ll}|\d)(\p{Lu})/gu, '$1 $2')
    .replaceAll(/[_./\s-]+/g, ' ')
    .trim()
    .toLowerCase()
    .replaceAll(/\b(id|url)\b/g, (word) => word.toUpperCase());
  return words.replace(/^./u, (first) => first.toUpperCase());
}

/** `/customers/:id/invoices` gives `Customers / Invoices`. */
export function resourceTitle({ name, entity }: { name: string; entity?: string }): string {
  const parts = name.split('/').filter((part) => part !== '' && !part.startsWith(':'));
  return parts.map(titleOf).join(' / ') || titleOf(entity ?? 'rows');
}

const LOOKUPS = {
  exact: 'is',
  iexact: 'is (any case)',
  ne: 'is not',
  in: 'is one of',
  all: 'has all of',
  range: 'between',
  gt: '>',
  gte: '≥',
  lt: '<',
  lte: '≤',
  contains: 'contains (same case)',
  icontains: 'contains',
  startswith: 'starts (same case)',
  istartswith: 'starts with',
  endswith: 'ends (same case)',
  iendswith: 'ends with',
  isnull: 'is empty',
  regex: 'matches (same case)',
  iregex: 'matches',
};

export const lookupWords = (lookup: string): string =>
  lookup
    .split('__')
    .map((part) => own(LOOKUPS, part) ?? part.replaceAll('_', ' '))
    .join(' ');

export const numberText = (number: number): string => number.toLocaleString('en');

/** Whether a name looks like that of a credential. */
export const isSecretName = (name: string): boolean =>
  /\b(pass(word|wd|phrase|code)?|secret|token|pin|otp|api ?key|private key|credentials?)\b/i.test(titleOf(name));

export const valueWords = (text: string, { kind }: InputType): string =>
  kind === 'boolean' ? (own({ true: 'Yes', false: 'No' }, text) ?? text) : text;
