/** Where NULL sorts, in either direction. `native` leaves it to the database. By default it is the largest value. */
export type Nulls = 'first' | 'last' | 'native';

/** How the values at one path sort. */
export interface OrderOptions {
  readonly nulls?: Nulls;
  /** `declared` sorts an enum's members as the entity lists them. By default they sort as text. */
  readonly order?: 'declared';
}

export interface OrderTerm extends OrderOptions {
  readonly path: string;
  readonly descending: boolean;
}

/** Reads `name` or `-name`. */
export function parseTerm(text: string): OrderTerm {
  return { path: text.replace(/^[-+]/, ''), descending: text.startsWith('-') };
}

/** Reads a term as an app declares it. */
export function termOf(term: string | (OrderOptions & { readonly path: string })): OrderTerm {
  return typeof term === 'string' ? parseTerm(term) : { ...term, ...parseTerm(term.path) };
}
