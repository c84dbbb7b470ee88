/** A value, or a promise of it. */
export type Awaitable<T> = T | Promise<T>;

/**
 * What Express's and Fastify's requests have in common. A hook may declare either of those, or a type of its own that
 * extends this one.
 */
export interface HttpRequest<PathParams = unknown> {
  readonly method: string;
  readonly url: string;
  readonly headers: Readonly<Record<string, string | string[] | undefined>>;
  readonly params: PathParams;
  readonly body?: unknown;
  readonly user?: unknown;
}

/** A function of the request. It is typed as a method so that it may declare a narrower request. */
export type PerRequest<T> = { get(request: HttpRequest): Awaitable<T> }['get'];

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function isList(value: unknown): value is readonly unknown[] {
  return Array.isArray(value);
}

/** A list as it is, and any other value as a list of one. */
export const listOf = (value: unknown): readonly unknown[] => (isList(value) ? value : [value]);
