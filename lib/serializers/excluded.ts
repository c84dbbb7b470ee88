// Keeps what has class-transformer's `@Exclude` out of replies.
import { isList, isRecord } from '../common/types.js';
import type { Column } from '../sql/typeorm/builder.js';
import { excludesAnything, exclusionsOf } from './class-transformer.js';

/** Whether `@Exclude` hides a column from the embedded entity at `path`: on the column, or on an embedded one between. */
export function isExcludedIn(path: string, column: Column, groups?: readonly string[]): boolean {
  let property = column.propertyName;
  for (let owner = column.embeddedMetadata; owner; owner = owner.parentEmbeddedMetadata) {
    if (exclusionsOf(owner.type, groups)(property)) return true;
    if (owner.propertyPath === path) break;
    property = owner.propertyName;
  }
  return false;
}

function hideIn(value: unknown, ancestors: readonly unknown[]): unknown {
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || ancestors.includes(value)) {
    return value;
  }
  const path = [...ancestors, value];
  if (isList(value)) {
    const items = value.map((item) => hideIn(item, path));
    return items.some((item, index) => item !== value[index]) ? items : value;
  }
  const prototype = Object.getPrototypeOf(value) as object | null;
  const isExcluded = exclusionsOf(prototype?.constructor);
  // An object with a `toJSON` decides for itself, and may have private fields that a copy would lack.
  const members = 'toJSON' in value ? [] : Object.entries(value as Record<string, unknown>);
  const changes = members.flatMap(([key, member]): [string, PropertyDescriptor][] => {
    const enumerable = !isExcluded(key);
    const shown = enumerable ? hideIn(member, path) : member;
    if (enumerable && Object.is(shown, member)) return [];
    return [[key, { value: shown, enumerable, writable: true, configurable: true }]];
  });
  if (changes.length === 0) return value;
  return Object.create(prototype, { ...Object.getOwnPropertyDescriptors(value), ...Object.fromEntries(changes) });
}

/**
 * What a function of the app's returned, without the excluded properties of any entity in it. Such an entity is copied,
 * and the property is made non-enumerable, so that the entity's getters can still read it.
 */
export function withoutExcluded(value: unknown): unknown {
  return (isRecord(value) || isList(value)) && excludesAnything() ? hideIn(value, []) : value;
}
