import type { EntityMetadata } from 'typeorm';
import { memo } from '../../common/memo.js';
import { refuse } from '../../fields/field.js';
import type { Column } from '../../sql/typeorm/builder.js';
import { pathOf, verbOf } from '../nest/metadata.js';
import { handlersOf } from './handlers.js';
import { lookupFieldsOf } from './lookup-fields.js';
import { parametersIn, patternOf } from './path-pattern.js';
import type { Route } from './route.js';
import { type Sitemap, unlessMisconfigured } from './sitemap.js';

// A row whose slug is `bulk` would have the address of the bulk route, and a DELETE of it could remove every row.

/** The values, in lower case, that no row may have in a column. */
export type ReservedKeys = ReadonlyMap<Column, ReadonlySet<string>>;

/** The words that another route of the controller has in the place of one of a detail route's parameters. */
function wordsTakenFrom(detail: Route): [parameter: string, word: string][] {
  const own = patternOf(detail.path);
  return handlersOf(detail.controller).flatMap(([, handler]) => {
    const other = patternOf(pathOf(handler)!);
    if (other.length !== own.length || ![verbOf(detail.handler), 'ALL'].includes(verbOf(handler))) return [];
    const [differing, second] = own.flatMap((segment, index) =>
      parametersIn(other[index]!).length > 0 || segment === other[index] ? [] : index,
    );
    if (differing === undefined || second !== undefined) return [];
    return parametersIn(own[differing]!).map((parameter): [string, string] => [
      parameter,
      other[differing]!.toLowerCase(),
    ]);
  });
}

const reserved = new WeakMap<Sitemap, WeakMap<EntityMetadata, ReservedKeys>>();

/** The keys at which some detail route of the app could not reach a row of the entity. */
export function reservedKeysOf({ sitemap }: Route, metadata: EntityMetadata): ReservedKeys {
  return memo(
    memo(reserved, sitemap, () => new WeakMap()),
    metadata,
    () => {
      const keys = new Map<Column, Set<string>>();
      for (const { route, entity } of sitemap.details) {
        const lookup = new Map(
          entity?.target === metadata.target ? unlessMisconfigured(() => lookupFieldsOf(route, metadata)) : [],
        );
        for (const [parameter, word] of lookup.size > 0 ? wordsTakenFrom(route) : []) {
          const { column, hops, type } = lookup.get(parameter) ?? {};
          if (column && hops!.length === 0 && type!.kind === 'text') memo(keys, column, () => new Set()).add(word);
        }
      }
      return keys;
    },
  );
}

/** Refuses a reserved key. Express does not tell upper from lower case in a path. */
export function refuseReservedKey(words: ReadonlySet<string>, value: unknown): void {
  if (typeof value === 'string' && words.has(value.toLowerCase())) {
    refuse(`"${value}" is the address of another route. Choose another value.`);
  }
}
