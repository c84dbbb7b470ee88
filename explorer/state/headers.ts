// The headers that a person adds to every request. They last as long as the tab, and are never in a URL.
import { createContext } from 'preact';

export type Header = readonly [name: string, value: string];

const KEY = `filternaut.explorer.headers ${location.pathname.replace(/\/$/, '')}`;

export function storedHeaders(): readonly Header[] {
  try {
    return JSON.parse(sessionStorage.getItem(KEY) ?? '[]') as Header[];
  } catch {
    return [];
  }
}

export function storeHeaders(headers: readonly Header[]): void {
  try {
    sessionStorage.setItem(KEY, JSON.stringify(headers));
  } catch {
    // Where storage is blocked, they last until the page is reloaded.
  }
}

export const OwnHeaders = createContext<{ readonly headers: readonly Header[]; readonly edit: () => void }>({
  headers: [],
  edit: () => undefined,
});
