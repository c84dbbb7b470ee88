// Reads pages and errors out of replies.
import { isList, isRow, own, type Row, textOf } from '../data.js';
import type { PagedEndpoint } from '../description.js';
import type { Changes } from '../state/address.js';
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

/** A page's link is read only for its position, so its host does not matter. */
export function positionIn(link: string, { paging }: PagedEndpoint): Changes {
  const query = new URLSearchParams(link.split('?')[1]);
  return Object.fromEntries((paging?.position ?? []).map((name) => [name, query.get(name) ?? undefined]));
}

/** Messages by their parameter or field. */
export type Errors = readonly (readonly [key: string, message: string])[];

const isMessages = (value: unknown): boolean => isList(value) && value.every((item) => typeof item === 'string');

/** The library keeps them under `errors`. An app's own format may have the same object under another name. */
function messagesIn(json: unknown): Row | undefined {
  if (!isRow(json)) return undefined;
  if (isRow(json.errors)) return json.errors;
  const objects = Object.values(json).filter(isRow);
  return (
    objects.find((object) => Object.keys(object).length > 0 && Object.values(object).every(isMessages)) ??
    objects.map(messagesIn).find(Boolean)
  );
}

export function errorsOf(exchange: Exchange | undefined): Errors {
  const errors = exchange && !exchange.ok ? messagesIn(exchange.json) : undefined;
  return Object.entries(errors ?? {}).flatMap(([key, messages]) =>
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
  const { json } = exchange;
  const message = isRow(json) ? (json.message ?? json) : json;
  return message === undefined ? [] : [message].flat().map(textOf);
}
