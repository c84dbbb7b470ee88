// Reads the rows that a link leads to, through their own endpoints.
import { useContext } from 'preact/hooks';
import { isRow, labelOf, textOf, valueAt } from '../data.js';
import { type Link, type Resource, Resources } from '../description.js';
import { callOf, rowCallOf } from './calls.js';
import { pageOf } from './replies.js';
import { addressOfRow } from './urls.js';
import { useReply } from './use-reply.js';

export function useTarget(link: Link | undefined): Resource | undefined {
  return useContext(Resources).find(({ id }) => id === link?.resource);
}

/** The name of the row that has a key, once its endpoint has given it. */
export function useRowName(link: Link | undefined, key: unknown): string | undefined {
  const target = useTarget(link);
  const { exchange, loading } = useReply(target && rowCallOf(target, target.read!, addressOfRow(target, key).values));
  return !loading && exchange?.ok && isRow(exchange.json) ? labelOf(exchange.json) : undefined;
}

export interface Suggestion {
  readonly key: string;
  readonly name: string | undefined;
}

/** The rows that a search for some words finds. It is `undefined` if the linked resource has no search. */
export function useSuggestions(link: Link | undefined, words: string | undefined): Suggestion[] | undefined {
  const target = useTarget(link);
  const [list, field] = [target?.list, target?.key[0]?.field];
  const call = list?.search && words ? callOf(target!, list, new Map(), { [list.search]: words }) : undefined;
  const { good } = useReply(call);
  if (!list?.search || !field) return undefined;
  return (pageOf(good, list)?.rows ?? []).map((row) => ({ key: textOf(valueAt(row, field)), name: labelOf(row) }));
}
