import type { HttpRequest } from '../../common/types.js';
import { joinUrl } from '../../pagination/base.js';
import type { PageContext } from '../../pagination/page.js';
import { replaceParams } from '../../params/query-string.js';
import type { FilternautOptions } from '../declarations/options.js';

/** Both adapters fill `protocol` and `host` from forwarded headers only if the app trusts its proxy. */
interface AdapterRequest extends HttpRequest {
  readonly originalUrl?: string;
  readonly protocol?: string;
  readonly host?: string;
  readonly route?: { readonly path?: unknown };
  readonly routeOptions?: { readonly url?: string };
}

export interface Address {
  readonly path: string;
  readonly query: string;
}

const percentEncoded = (byte: string): string => `%${byte.charCodeAt(0).toString(16).toUpperCase()}`;

export function addressOf({ originalUrl, url }: AdapterRequest): Address {
  // Node reads bytes that the client did not percent-encode as Latin-1. Encode them, so that they are read as UTF-8.
  const target = (originalUrl ?? url).replace(/[\x80-\xff]/g, percentEncoded);
  const [, path = '', query = ''] = /^(?:https?:\/\/[^/?]*)?([^?#]*)\??([^#]*)/i.exec(target)!;
  return { path: path.replace(/^[/\\]+/, '/'), query };
}

/** What links start with, such as `https://example.com`. If the request's host is malformed, they are relative. */
export function originOf(
  { protocol = '', host = '' }: AdapterRequest,
  { links = 'absolute' }: FilternautOptions,
): string {
  if (links !== 'absolute') return links === 'relative' ? '' : links.replace(/\/$/, '');
  return /^https?$/.test(protocol) && /^(?:[\w.-]+|\[[\da-f:.]+\])(?::\d+)?$/i.test(host)
    ? `${protocol}://${host}`
    : '';
}

export function segmentsOf(path: string): string[] {
  return path.split('/').filter((segment) => segment !== '');
}

/** The path of the route that a request came by, as the adapter was given it. */
export const declaredPathOf = (request: AdapterRequest): string =>
  String(request.routeOptions?.url ?? request.route?.path);

/** Makes page links. A change to a parameter of the route's path is made in the path. */
export function linker(
  request: AdapterRequest,
  { path, query }: Address,
  options: FilternautOptions,
): PageContext['link'] {
  const declared = declaredPathOf(request);
  return (changes) => {
    const inPath = Object.keys(changes).filter(
      (name) => declared.includes(':') && segmentsOf(declared).includes(`:${name}`),
    );
    const origin = originOf(request, options);
    if (inPath.length === 0) return joinUrl(origin + path, replaceParams(query, changes));
    const [pattern, segments] = [segmentsOf(declared), segmentsOf(path)];
    for (const name of inPath) {
      segments[segments.length - pattern.length + pattern.indexOf(`:${name}`)] = encodeURIComponent(
        changes[name] ?? '',
      );
    }
    const rest = Object.fromEntries(Object.entries(changes).filter(([name]) => !inPath.includes(name)));
    return joinUrl(`${origin}/${segments.join('/')}`, replaceParams(query, rest));
  };
}
