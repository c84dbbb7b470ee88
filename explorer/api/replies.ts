// Reads pages and errors out of replies.
import { isList, isRow, own, type Row, textOf } from '../data.js';
import type { PagedEndpoint } from '../description.js';
import type { Exchange } from './send.js';

export interface Page {
  readonly rows: readonly Row[];
  readonly count?: number;
  readonly countIsExact: boolean;
  readonly next?: string;
  readonly previous?: string;
  readonly facets?: Row;
}

/** There is none if the reply has an envelope of the app's own. */
export function pageOf(exchange: Exchange | undefined, { paging }: PagedEndpoint): Page | undefined {
  const json = exchange?.ok ? exchange.json : undefined;
  const envelope = isRow(json) ? json : {};
  const rows = isList(json) ? json : paging && 'next' in envelope && own(envelope, paging.resultsField);
  if (!isList(rows) || !rows.every(isRow)) return undefined;
  const { count, countIsExact, next, previous, facets } = envelope;
  return {
    rows,
    count: typeof count === 'number' ? count : undefined,
    countIsExact: countIsExact !== false,
    next: typeof next === 'string' ? next : undefined,
    previous: typeof previous === 'string' ? previous : undefined,
    facets: isRow(facets) ? facets : undefined,
  };
}

/** Messages by their parameter or field. */
export type Errors = readonly (readonly [key: string, message: string])[];

export function errorsOf(exchange: Exchange | undefined): Errors {
  const errors = exchange && !exchange.ok && isRow(exchange.json) ? exchange.json.errors : undefined;
  return Object.entries(isRow(errors) ? errors : {}).flatMap(([key, messages]) =>
    [messages].flat().map((message) => [key, textOf(message)] as const),
  );
}

export const messagesFor = (errors: Errors, matches: (key: string) => boolean): string[] =>
  errors.filter(([key]) => matches(key)).map(([, message]) => message);

export const lineOf = ([key, message]: Errors[number]): string => (key === '__all__' ? message : `${key}: ${message}`);

/** All that a refusal says. */
export function linesOf(exchange: Exchange): string[] {
  const errors = errorsOf(exchange);
  if (errors.length > 0) return errors.map(lineOf);
  const message = isRow(exchange.json) ? exchange.json.message : undefined;
  return message === undefined ? [] : [message].flat().map(textOf);
}
