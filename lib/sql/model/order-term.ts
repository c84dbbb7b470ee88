/** Where NULL sorts, in either direction. `native` leaves it to the database. By default it is the largest value. */
export type Nulls = 'first' | 'last' | 'native';

export interface OrderTerm {
  readonly path: string;
  readonly descending: boolean;
  readonly nulls?: Nulls;
}

/** Reads `name` or `-name`. */
export function parseTerm(text: string): OrderTerm {
  return { path: text.replace(/^[-+]/, ''), descending: text.startsWith('-') };
}

/** Reads a term as an app declares it. */
export function termOf(term: string | { readonly path: string; readonly nulls?: Nulls }): OrderTerm {
  return typeof term === 'string' ? parseTerm(term) : { ...parseTerm(term.path), nulls: term.nulls };
}
