import type { ObjectLiteral, SelectQueryBuilder } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { refuseUnknownKeys } from '../../params/unknown-keys.js';
import { listDeclarations, type ListOptions } from '../controllers/as-view.js';
import type { Exchange } from '../exchange.js';
import { serveList } from './serve.js';

/** The lists of one reply by name. What a list does not declare, it takes from the controller. */
export type Querylist = Readonly<
  Record<string, ListOptions & { readonly queryset: SelectQueryBuilder<ObjectLiteral> }>
>;

export async function serveLists(exchange: Exchange, lists: Querylist): Promise<unknown> {
  const { route } = exchange;
  const errors = new ErrorBag();
  const keys = new Set<string>();
  const pages: Record<string, unknown> = {};
  for (const [name, list] of Object.entries(lists)) {
    exchange.route = route.with(listDeclarations(list));
    pages[name] = await errors.attemptAsync(() => serveList(exchange, list.queryset));
    for (const key of exchange.keys) keys.add(key);
  }
  exchange.route = route;
  exchange.filtered = true;
  if (route.options.strict) refuseUnknownKeys(exchange.params, keys, errors);
  errors.throwIfAny();
  return pages;
}
