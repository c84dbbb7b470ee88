// The calls that the page's state stands for.
import type { Choice, Endpoint, Filter, Input, Link, ListEndpoint, Lookup, PagedEndpoint, Resource } from '../description.js';
import { changed, type Changes, isApiKey, type Values, without } from '../state/address.js';
import type { Call } from './send.js';
import { urlOf } from './urls.js';

export const inputsOf = ({ lookups }: Filter): Input[] => lookups.flatMap(({ inputs }) => inputs);

/** The filter's link, if the value of this lookup is the key of a row. */
export const linkOf = ({ link }: Filter, { name }: Lookup): Link | undefined => (/^(exact|in|ne|all)$/.test(name) ? link : undefined);

export const pagingKeys = ({ paging }: PagedEndpoint): string[] =>
  paging ? [...paging.position, ...(paging.size ? [paging.size] : [])] : [];

/** A change to a parameter that a route may not have. */
export const choosing = (choice: Choice | undefined, names: Changes[string]): Changes =>
  choice ? { [choice.parameter]: names } : {};

/** The keys that say how a list is shown, and not which rows it has. */
export function displayKeys(list: ListEndpoint): string[] {
  const choices = [list.ordering, list.expand, list.fields, list.facets, list.formats];
  return [...pagingKeys(list), ...choices.flatMap((choice) => choice?.parameter ?? [])];
}

export function callOf(resource: Resource, endpoint: Endpoint, values: Values, changes: Changes = {}): Call | undefined {
  const query = changed(new Map([...values].filter(([key]) => isApiKey(key))), changes);
  const lists = resource.list?.filters.flatMap(inputsOf).filter(({ type }) => type.many === 'list');
  const url = urlOf(endpoint, values, query, lists?.map(({ name }) => name));
  return url === undefined ? undefined : { url, method: endpoint.method, headers: resource.headers };
}

/** Filters apply to a single row too. So its calls keep those that are required or that replace a default, and no others. */
export function rowCallOf(resource: Resource, endpoint: Endpoint, values: Values): Call | undefined {
  const kept = (resource.list?.filters ?? [])
    .map(inputsOf)
    .filter((inputs) => inputs.some(({ required, type }) => required ?? type.default !== undefined))
    .flatMap((inputs) => inputs.map(({ name }) => name));
  return callOf(resource, endpoint, values, without([...values.keys()].filter((key) => !kept.includes(key))));
}
