// Finds the rows of a linked resource by their names.
import { useContext, useEffect, useState } from 'preact/hooks';
import { isRow, labelOf, type Row, textOf, valueAt } from '../data.js';
import type { Link, ListEndpoint, Resource } from '../description.js';
import type { Changes } from '../state/address.js';
import { type Header, OwnHeaders } from '../state/headers.js';
import { callOf } from './calls.js';
import { useTarget } from './related.js';
import { pageOf, positionIn } from './replies.js';
import { send } from './send.js';

const MOST_SHOWN = 20;
/** How many pages are looked through where the list has no way to search. */
const MOST_PAGES = 20;
const PAUSE_MS = 120;

export interface Suggestion {
  readonly key: string;
  readonly name: string | undefined;
  /** What tells it from other rows of its name. */
  readonly detail: string | undefined;
}

interface Found {
  readonly suggestions: readonly Suggestion[];
  readonly note?: string;
}

const folded = (text: string): string => text.normalize('NFD').replaceAll(/\p{M}/gu, '').toLowerCase();

/** The parameter that finds rows by a part of their name, if the list has one. */
function searchParameter({ search, filters }: ListEndpoint): string | undefined {
  const named = filters.filter(({ source }) => /^(name|title|label)$/.test(source)).flatMap(({ lookups }) => lookups);
  return search ?? named.find(({ name }) => name === 'icontains')?.inputs[0]?.name;
}

/** The first value in which a row differs from the others of its name. */
function detailOf(row: Row, rows: readonly Row[], keyField: string): string | undefined {
  const textIn = (value: unknown): string => (isRow(value) ? (labelOf(value) ?? '') : Array.isArray(value) ? '' : textOf(value));
  const twins = rows.filter((other) => other !== row && labelOf(other) === labelOf(row));
  const [name] = Object.entries(row).find(([field, value]) => field !== keyField && field !== 'url' && textIn(value) !== '' && twins.some((twin) => textIn(twin[field]) !== textIn(value))) ?? [];
  return name && `${name} ${textIn(row[name])}`;
}

async function find(target: Resource, words: string, headers: readonly Header[], signal: AbortSignal): Promise<Found> {
  const [list, field] = [target.list, target.key[0]?.field];
  if (!list || !field) return { suggestions: [], note: 'These rows have no list. Type the key of one.' };
  const parameter = searchParameter(list);
  const looksThrough = parameter === undefined && words !== '';
  const size = list.paging?.size && looksThrough ? { [list.paging.size]: String(list.paging.maxSize) } : {};
  const isMatch = (row: Row): boolean => textOf(valueAt(row, field)) === words || folded(labelOf(row) ?? '').includes(folded(words));

  const rows: Row[] = [];
  let position: Changes | undefined = {};
  for (let pages = 0; position && rows.length < MOST_SHOWN && pages < (looksThrough ? MOST_PAGES : 1); pages++) {
    const call = callOf(target, list, new Map(), { ...size, ...position, ...(parameter && { [parameter]: words }) });
    const page = call && pageOf(await send(call, headers, signal), list);
    if (!page) return { suggestions: [], note: 'The rows could not be read. Type the key of one.' };
    rows.push(...(looksThrough ? page.rows.filter(isMatch) : page.rows));
    position = page.next === undefined ? undefined : positionIn(page.next, list);
  }
  const shown = rows.slice(0, MOST_SHOWN);
  const suggestions = shown.map((row) => ({ key: textOf(valueAt(row, field)), name: labelOf(row), detail: detailOf(row, shown, field) }));
  if (rows.length < MOST_SHOWN && looksThrough && position) return { suggestions, note: 'Only the first rows were looked through. For a later one, type its key.' };
  if (rows.length === 0) return { suggestions, note: 'No row has this name.' };
  return { suggestions, note: (position ?? rows.length > MOST_SHOWN) ? 'Type to find others.' : undefined };
}

/** The rows that match some words. What the server finds is shown as it is. */
export function useSuggestions(link: Link | undefined, words: string): Found {
  const target = useTarget(link);
  const { headers } = useContext(OwnHeaders);
  const [done, setDone] = useState<{ key: string; found: Found }>();
  const key = JSON.stringify([target?.id, words, headers]);
  useEffect(() => {
    if (!target) return undefined;
    const controller = new AbortController();
    const timer = setTimeout(() => {
      void find(target, words, headers, controller.signal).then((found) => controller.signal.aborted || setDone({ key, found }));
    }, PAUSE_MS);
    return () => {
      clearTimeout(timer);
      controller.abort();
    };
  }, [key]);
  return done?.key === key ? done.found : { suggestions: [], note: 'Searching…' };
}
