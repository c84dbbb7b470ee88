// Reads the rows that a link leads to, through their own endpoints.
import { useContext } from 'preact/hooks';
import { isRow, labelOf, type Row, textOf, valueAt } from '../data.js';
import { type Link, type Related, type Resource, Resources } from '../description.js';
import { type Address, changed, type Values } from '../state/address.js';
import { rowCallOf } from './calls.js';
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





/** Where the page lists the rows that belong to a row. `values` may have other parameters of that list's path. */
export function addressOfRelated({ resource, parameter, field }: Related, row: Row, values: Values): Address {
  const inPath = [...values].filter(([key]) => key.startsWith(':') && `${resource}/`.includes(`/${key}/`));
  return { resource, values: changed(new Map(inPath), { [parameter]: textOf(valueAt(row, field)) }) };
}
