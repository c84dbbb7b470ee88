// Tells whether a builder's SQL follows from its entity and its alias alone, so that it may come from the cache.
import { SelectQueryBuilder } from 'typeorm';
import { memo } from '../../common/memo.js';
import { type Builder, entityOf, isOwnParameter, parametersOf } from './builder.js';
import { CLONES_NOTES } from './deferred.js';

interface Rendering {
  getQuery: unknown;
  createWhereExpression: unknown;
}

const { getQuery, createWhereExpression } = SelectQueryBuilder.prototype as unknown as Rendering;

/** Leaves out the slow steps of `getQuery`, which add no condition. */
const QUICK = { createSelectExpression: () => '', replacePropertyNamesForTheWholeQuery: (sql: string) => sql };

const firstRendered = new WeakMap<object, string>();

/**
 * Some packages extend or patch the builder in order to add conditions, which may differ between requests. A patch that
 * is older than this module is noticed by its effect: other SQL than at first, or a parameter.
 */
function rendersAsUsual(builder: Builder): boolean {
  const own = Object.getPrototypeOf(builder) as object;
  const methods = (Object.hasOwn(own, CLONES_NOTES) ? Object.getPrototypeOf(own) : own) as Rendering;
  if (methods !== (SelectQueryBuilder.prototype as unknown)) return false;
  if (methods.getQuery !== getQuery || methods.createWhereExpression !== createWhereExpression) return false;
  const probe = Object.assign(new SelectQueryBuilder(builder), QUICK);
  const sql = probe.getQuery().replaceAll(`${probe.alias}.`, '');
  return (
    sql === memo(firstRendered, entityOf(builder), () => sql) && Object.keys(parametersOf(probe)).every(isOwnParameter)
  );
}

const blankMaps = new WeakMap<object, readonly (readonly [name: string, value: unknown])[]>();

const CHECKED_ABOVE = ['mainAlias', 'aliases', 'selects'];

function isEmpty(value: unknown): boolean {
  if (Array.isArray(value)) return value.length === 0;
  return typeof value === 'object' && value !== null && Object.keys(value).length === 0;
}

/** Whether a clone of a builder is as `repository.createQueryBuilder(alias)` made it. */
export function isUntouched(builder: Builder): boolean {
  const { mainAlias, aliases, selects } = builder.expressionMap;
  if (!mainAlias?.hasMetadata || mainAlias.subQuery || aliases.length !== 1 || selects.length !== 1) return false;
  if (selects[0]!.selection !== mainAlias.name || selects[0]!.aliasName) return false;
  const { metadata } = mainAlias;
  const blank = memo(blankMaps, metadata, () =>
    Object.entries(builder.createQueryBuilder().select('blank').from(metadata.target, 'blank').clone().expressionMap),
  );
  // Clones have their members in one order, and comparing them by position is far quicker than by name.
  const values: unknown[] = Object.values(builder.expressionMap);
  const isAsAtFirst = ([name, value]: (typeof blank)[number], index: number): boolean =>
    values[index] === value || CHECKED_ABOVE.includes(name) || (isEmpty(value) && isEmpty(values[index]));
  return values.length === blank.length && blank.every(isAsAtFirst) && rendersAsUsual(builder);
}
