// Which field rules an entity has. `Access` runs them.
import type { EntityMetadata } from 'typeorm';
import { ConfigurationError } from '../../common/errors.js';
import { memo } from '../../common/memo.js';
import { suggest } from '../../common/wording.js';
import { withAliases } from '../../sql/compiler/hidden-fields.js';
import { hasProperty } from '../../sql/model/paths.js';
import { covers, entityNameOf, type FieldRules, type Policy } from './policy.js';

export interface FieldRule extends FieldRules {
  /** The property's path. */
  readonly path: string;
  readonly policy: Policy;
}

const known = new WeakMap<readonly Policy[], WeakMap<EntityMetadata, readonly FieldRule[]>>();

/** The field rules of an entity's policies. Those of a subclass in the same table hold for every row. */
export function fieldRulesOf(policies: readonly Policy[], entity: EntityMetadata): readonly FieldRule[] {
  return memo(
    memo(known, policies, () => new WeakMap()),
    entity,
    () => {
      const kinds = [entity, ...entity.childEntityMetadatas.filter(({ tablePath }) => tablePath === entity.tablePath)];
      return policies
        .filter((policy) => policy.fields && kinds.some((kind) => covers(policy, kind)))
        .flatMap((policy) => Object.entries(policy.fields!).map(([path, rules]) => ({ ...rules, path, policy })));
    },
  );
}

/** The paths that some callers may be unable to read or, for `write`, to write. */
export function guardedFieldsOf(
  policies: readonly Policy[],
  entity: EntityMetadata,
  right: keyof FieldRules,
): Set<string> {
  const guarded = fieldRulesOf(policies, entity).filter(
    ({ read = true, [right]: own = true }) => read !== true || own !== true,
  );
  return withAliases(
    entity,
    guarded.map(({ path }) => path),
  );
}

/** Throws for a field rule on a property that the entity lacks, or on its primary key. */
export function verifyFieldRules(policies: readonly Policy[], entity: EntityMetadata): void {
  for (const { path, policy } of fieldRulesOf(policies, entity)) {
    const refuse = (problem: string): never => {
      throw new ConfigurationError(`The policy of ${entityNameOf(policy)} has a field rule for "${path}", ${problem}`);
    };
    if (!hasProperty(entity, path)) {
      const names = [...entity.columns, ...entity.relations].map(({ propertyPath }) => propertyPath);
      refuse(`but ${entity.name} has no such column or relation.${suggest(path, new Set(names))}`);
    }
    const covered = withAliases(entity, [path]);
    if (entity.primaryColumns.some(({ propertyPath }) => covered.has(propertyPath))) {
      refuse('which is part of its primary key. Links and cursors show the key, so it cannot have one.');
    }
  }
}
