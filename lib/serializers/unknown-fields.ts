// The option `unknownFields: 'refuse'`.
import type { ErrorBag } from '../common/error-bag.js';
import { isRecord } from '../common/types.js';
import { didYouMean, excerpt } from '../common/wording.js';
import type { BodyObject } from './body-paths.js';
import type { Shape } from './shape.js';
import type { Writable } from './writable.js';

/** The keys that a body may have. An embedded entity has keys of its own, and any other key has `null`. */
export type KnownKeys = ReadonlyMap<string, KnownKeys | null>;

/** How many unknown keys of one object are reported. */
const MOST_REPORTED = 20;

function shownPaths(shape: Shape): string[][] {
  return [...shape].flatMap(([name, member]) =>
    member.kind === 'nested' && !member.relation && member.shape.size > 0
      ? shownPaths(member.shape).map((path) => [name, ...path])
      : [[name]],
  );
}

function treeOf(paths: readonly (readonly string[])[]): KnownKeys {
  return new Map(
    Array.from(new Set(paths.map(([key]) => key!)), (key) => {
      const inner = paths.filter(([first]) => first === key).map((path) => path.slice(1));
      return [key, inner.some(({ length }) => length === 0) ? null : treeOf(inner)];
    }),
  );
}

/** What is writable or shown, and the keys that only `input` reads. */
export function knownKeysOf(shape: Shape, writables: readonly Writable[], declared: readonly string[]): KnownKeys {
  const tree = treeOf([...writables.map(({ name }) => name.split('.')), ...shownPaths(shape)]);
  return new Map([...declared.map((key) => [key, null] as const), ...tree]);
}

export function refuseUnknownFields(body: BodyObject, known: KnownKeys, errors: ErrorBag, prefix = ''): void {
  const unknown = Object.keys(body).filter((key) => !known.has(key));
  for (const key of unknown.slice(0, MOST_REPORTED)) {
    errors.add(prefix + excerpt(key), `Unknown field.${didYouMean(key, known.keys())}`);
  }
  for (const [key, inner] of known) {
    const value = body[key];
    if (inner && isRecord(value)) refuseUnknownFields(value, inner, errors, `${prefix}${key}.`);
  }
}
