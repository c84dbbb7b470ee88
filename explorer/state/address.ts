// The page's state, which its URL holds: `#/tracks?genre__in=1,2&:id=7&~view=chart`.
// A key after `:` is a parameter of a path, one after `~` is the page's own, and any other is the API's.
import { useEffect, useState } from 'preact/hooks';
import { mayLeave } from './unsaved.js';

export type Values = ReadonlyMap<string, readonly string[]>;

/** `undefined`, and a list of only empty texts, remove a key. */
export type Changes = Readonly<Record<string, string | readonly string[] | undefined>>;

export interface Address {
  readonly resource: string;
  readonly values: Values;
}

export const isApiKey = (key: string): boolean => !/^[:~]/.test(key);

export const first = (values: Values, key: string | undefined): string | undefined =>
  key === undefined ? undefined : values.get(key)?.[0];

export const without = (keys: Iterable<string>): Changes =>
  Object.fromEntries(Array.from(keys, (key) => [key, undefined]));

export function changed(values: Values, changes: Changes): Values {
  const next = new Map(values);
  for (const [key, value = []] of Object.entries(changes)) {
    const items = [value].flat();
    if (items.some((item) => item !== '')) next.set(key, items);
    else next.delete(key);
  }
  return next;
}

export const encode = (text: string): string => encodeURIComponent(text).replaceAll('%3A', ':');

export function decode(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}

export function hrefOf({ resource, values }: Address): string {
  const query = Array.from(values, ([key, items]) => `${encode(key)}=${items.map(encode).join(',')}`).join('&');
  return `#${encodeURI(resource)}${query && `?${query}`}`;
}

function currentAddress(): Address {
  const [, resource = '', query = ''] = /^#?([^?]*)\??(.*)/.exec(location.hash)!;
  const pairs = Array.from(query.matchAll(/([^&=]+)=([^&]*)/g), ([, key, text]) => [
    decode(key!),
    text!.split(',').map(decode),
  ]);
  return { resource: decode(resource), values: changed(new Map(), Object.fromEntries(pairs) as Changes) };
}

/** Changes the address, unless a person would rather keep an unsaved form. `replace` leaves no entry in the history. */
export function go(address: Address, { replace = false } = {}): void {
  const href = hrefOf(address);
  if (href === location.hash || !mayLeave()) return;
  history[replace ? 'replaceState' : 'pushState'](null, '', href);
  dispatchEvent(new HashChangeEvent('hashchange'));
}

export function update(changes: Changes, options?: { replace: boolean }): void {
  const { resource, values } = currentAddress();
  go({ resource, values: changed(values, changes) }, options);
}

export function useAddress(): Address {
  const [address, setAddress] = useState(currentAddress);
  useEffect(() => {
    let shown = location.hash;
    const read = (): void => {
      // Back and a link have changed the address already, so staying means changing it again.
      if (location.hash !== shown && !mayLeave()) return history.pushState(null, '', shown);
      shown = location.hash;
      setAddress(currentAddress());
    };
    read();
    addEventListener('hashchange', read);
    return () => removeEventListener('hashchange', read);
  }, []);
  return address;
}
