import type { VNode } from 'preact';
import { type Page, positionIn } from '../api/replies.js';
import { parametersIn } from '../api/urls.js';
import type { PagedEndpoint } from '../description.js';
import { changed, type Changes, first, update, type Values } from '../state/address.js';
import { Button } from '../ui/button.js';
import { numberText } from '../words.js';

const SIZES = [10, 20, 50, 100, 500];

/** The changes that go back to the first page, whose number may be in the path. */
export function firstPage({ path, paging }: PagedEndpoint): Changes {
  const inPath = parametersIn(path);
  return Object.fromEntries(
    (paging?.position ?? []).map((name) => (inPath.includes(name) ? [`:${name}`, '1'] : [name, undefined])),
  );
}

export function isOnFirstPage(endpoint: PagedEndpoint, values: Values): boolean {
  const changes = firstPage(endpoint);
  return Object.keys(changes).every((key) => first(changed(values, changes), key) === first(values, key));
}

interface Props {
  readonly endpoint: PagedEndpoint;
  readonly page: Page;
  readonly values: Values;
  readonly noun: string;
  /** Another query is being read, so the page's links are not its links. */
  readonly isStale: boolean;
  /** The size when the address names none. */
  readonly usualSize?: number;
}

export function Pager({ endpoint, page, values, noun, isStale, usualSize }: Props): VNode {
  const { paging } = endpoint;
  const { rows, count, countIsExact, next, previous } = page;
  const counted = (amount: number): string => `${numberText(amount)} ${noun}${amount === 1 ? '' : 's'}`;
  if (!paging) {
    return (
      <div class="pager">
        <span role="status">{counted(rows.length)}</span>
      </div>
    );
  }

  const size = Math.min(Number(first(values, paging.size)) || (usualSize ?? paging.defaultSize), paging.maxSize);
  const pageKey = paging.page && (parametersIn(endpoint.path).includes(paging.page) ? `:${paging.page}` : paging.page);
  // The app may choose the size for each request, so a full page tells it best.
  const perPage = next ? rows.length : size;
  const pages = count !== undefined && countIsExact ? Math.max(1, Math.ceil(count / perPage)) : undefined;
  const number = first(values, pageKey) === 'last' ? (pages ?? 1) : Number(first(values, pageKey) ?? 1) || 1;
  let skipped = pageKey
    ? (number - 1) * perPage
    : paging.offset
      ? Number(first(values, paging.offset) ?? 0)
      : undefined;
  if (!next && pages !== undefined) skipped = count! - rows.length;

  const follow = (link: string | undefined, step: number): void => {
    if (link && !isStale) {
      update(pageKey?.startsWith(':') ? { [pageKey]: String(number + step) } : positionIn(link, endpoint));
    }
  };

  const total = count === undefined ? '' : ` of ${countIsExact ? '' : 'roughly '}${counted(count)}`;
  const span = skipped === undefined ? undefined : `${numberText(skipped + 1)}–${numberText(skipped + rows.length)}`;
  const sizes = [...new Set([...SIZES, size, paging.defaultSize])].filter((option) => option <= paging.maxSize);

  return (
    <div class="pager">
      <span role="status">{span ? span + total : counted(rows.length)}</span>
      {paging.size && (
        <label>
          <span class="wide-only">Per page</span>
          <select
            value={size}
            onChange={({ currentTarget }) => update({ ...firstPage(endpoint), [paging.size!]: currentTarget.value })}
          >
            {sizes
              .sort((a, b) => a - b)
              .map((option) => (
                <option value={option}>{option}</option>
              ))}
          </select>
        </label>
      )}
      {pageKey && (
        <label>
          <span class="wide-only">Page</span>
          <input
            key={number}
            type="text"
            inputMode="numeric"
            defaultValue={String(number)}
            onChange={({ currentTarget }) => update({ [pageKey]: currentTarget.value.trim() || '1' })}
          />
          {pages !== undefined && `of ${numberText(next ? pages : number)}`}
        </label>
      )}
      <div class="joined">
        <Button
          icon="left"
          label="Previous page"
          aria-disabled={!previous || isStale}
          onClick={() => follow(previous, -1)}
        />
        <Button icon="right" label="Next page" aria-disabled={!next || isStale} onClick={() => follow(next, 1)} />
      </div>
    </div>
  );
}
