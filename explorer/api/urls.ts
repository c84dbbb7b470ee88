// From the page's state to the API's URLs, and back.
import { type Row, textOf, valueAt } from '../data.js';
import type { Endpoint, Resource } from '../description.js';
import { type Address, changed, type Changes, decode, encode, first, type Values } from '../state/address.js';

const folderAt = (name: 'root' | 'folder'): string => new URL(document.body.dataset[name]!, location.href).href;

/** The app's root, with no slash at its end. */
const ROOT = folderAt('root').slice(0, -1);

export const DESCRIPTION_URL = `${folderAt('folder')}routes`;

const PARAMETER = /[:*]([\p{ID_Continue}$]+)/gu;

export const parametersIn = (path: string): string[] => Array.from(path.matchAll(PARAMETER), ([, name]) => name!);

/** A list is joined by commas, unless an item holds one. */
function pairsOf([key, items]: readonly [string, readonly string[]], lists: readonly string[]): string[] {
  return lists.includes(key) && items.some((item) => item.includes(','))
    ? items.map((item) => `${encode(`${key}[]`)}=${encode(item)}`)
    : [`${encode(key)}=${items.map(encode).join(',')}`];
}

/** There is none while a parameter of the path has no value. A browser would resolve `.` and `..` to another path. */
export function urlOf({ path }: Endpoint, values: Values, query: Values = new Map(), lists: readonly string[] = []): string | undefined {
  const valueOf = (name: string): string => first(values, `:${name}`) ?? '';
  if (parametersIn(path).some((name) => /^\.{0,2}$/.test(valueOf(name)))) return undefined;
  const search = [...query].flatMap((entry) => pairsOf(entry, lists)).join('&');
  return `${ROOT}${path.replaceAll(PARAMETER, (_, name: string) => encode(valueOf(name)))}${search && `?${search}`}`;
}

/** The values of the path that name a row, if the row shows them all. */
export function keyOf({ key, read }: Resource, row: Row): Changes | undefined {
  const parts = key.map(({ parameter, field }) => [`:${parameter}`, field ? textOf(valueAt(row, field)) : ''] as const);
  if (read && parts.length > 0 && parts.every(([, text]) => text !== '')) return Object.fromEntries(parts);
  const url = read && typeof row.url === 'string' ? sameOrigin(row.url) : undefined;
  return url && valuesIn(url, read!);
}

export function addressOfRow({ id, key }: Resource, value: unknown): Address {
  return { resource: id, values: changed(new Map(), { [`:${key[0]!.parameter}`]: textOf(value), '~row': 'view' }) };
}

/** Text from data counts as a link only if it leads to the API's own origin. */
export function sameOrigin(text: string): URL | undefined {
  if (!/^(?:https?:\/\/|\/)\S+$/i.test(text)) return undefined;
  try {
    const url = new URL(text, location.href);
    return url.origin === location.origin && url.username === '' ? url : undefined;
  } catch {
    return undefined;
  }
}

/** The parameters of an endpoint's path, if a URL has that path. */
function valuesIn(url: URL, { path }: Endpoint): Changes | undefined {
  const pattern = new URL(ROOT + path).pathname.split('/');
  const segments = url.pathname.split('/');
  const fits = (part: string, index: number): boolean => part.startsWith(':') || part === segments[index];
  if (pattern.length !== segments.length || !pattern.every(fits)) return undefined;
  return Object.fromEntries(pattern.flatMap((part, at) => (part.startsWith(':') ? [[part, decode(segments[at]!)]] : [])));
}

/** Where the page shows the row that a URL serves. */
export function addressOfUrl(url: URL, resources: readonly Resource[]): Address | undefined {
  for (const { id, read } of resources) {
    const values = read && valuesIn(url, read);
    if (values) return { resource: id, values: changed(new Map(), { ...values, '~row': 'view' }) };
  }
  return undefined;
}
