// Reads the rows that a relation leads to, as far as the caller can see them.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { condition, group } from '../../q/q.js';
import { builderFor } from '../../sql/builders/create.js';
import { ENTITIES_PER_QUERY, inChunks } from '../../sql/compiler/keys.js';
import { dialectOf } from '../../sql/dialects/index.js';
import type { ChildCriteria } from '../../sql/model/child-criteria.js';
import { isUnloaded, setLoaded } from '../../sql/model/initializers.js';
import { isMany } from '../../sql/model/paths.js';
import { getterOf, keyOf, relatedTo } from '../../sql/model/properties.js';
import { Selection } from '../../sql/model/selection.js';
import { loadMissing } from '../../sql/reads/load-missing.js';
import { type Builder, type Column, dataSourceOf, type Relation } from '../../sql/typeorm/builder.js';
import { OWN_COLUMNS } from '../../sql/visibility/visibility.js';
import { ChangeSet, type ChangeSetOptions } from '../../sql/writes/change-set.js';
import { covers } from '../declarations/policy.js';
import type { RequestContext } from '../request/context.js';
import { loaderFor } from './present.js';

/** Gives the related rows of each of some stored rows. It runs none of the app's code, so it is safe in a transaction. */
export type ReadRelated = (owners: readonly ObjectLiteral[]) => Promise<ObjectLiteral[][]>;

interface RelatedOptions {
  /** Entities are read, and not only keys. */
  readonly whole?: boolean;
  readonly criteria?: ChildCriteria;
  /** The rows are those that a reply from this builder shows. Where an owner has the relation loaded, they are among those. */
  readonly shownBy?: Builder;
}

/** Runs the app's rules and conditions now, and gives the function that reads. */
export async function relatedReader(
  context: RequestContext,
  metadata: EntityMetadata,
  relation: Relation,
  { whole, criteria, shownBy }: RelatedOptions = {},
): Promise<ReadRelated> {
  const rows = Object.assign(new Selection(relation.inverseEntityMetadata), { criteria });
  if (whole) rows.addEverything();
  const selection = new Selection(metadata);
  selection.relations.set(relation, rows.withKey);
  const load = await loaderFor(context, shownBy ?? builderFor(metadata), selection);
  return async (owners) => {
    const copies = owners.map((owner) => {
      const copy = keyOf(metadata, owner);
      if (shownBy && !isUnloaded(metadata, owner, relation)) {
        setLoaded(metadata, copy, relation, getterOf(relation)(owner));
      }
      return copy;
    });
    await load(copies);
    return copies.map((copy) => relatedTo(relation, [copy]));
  };
}

/** The related entities that have one of these values in each of some columns. It reads no others. */
export async function relatedWith(
  context: RequestContext,
  relation: Relation,
  owners: readonly ObjectLiteral[],
  columns: readonly Column[],
  keys: readonly (readonly unknown[])[],
): Promise<ObjectLiteral[][]> {
  const found = owners.map((): ObjectLiteral[] => []);
  for (const chunk of isMany(relation) ? inChunks(keys, ENTITIES_PER_QUERY) : [[]]) {
    const tests = columns.map(({ propertyPath: path }, index) =>
      condition({ path, lookup: 'in', value: [...new Set(chunk.map((key) => key[index]))] }),
    );
    const criteria = { path: relation.propertyPath, where: group('and', tests), ordering: [], limit: undefined };
    const read = await relatedReader(context, relation.entityMetadata, relation, {
      whole: true,
      criteria: isMany(relation) ? criteria : undefined,
    });
    for (const [index, rows] of (await read(owners)).entries()) found[index]!.push(...rows);
  }
  return found;
}

/** Whether the caller's rules for an entity can be asked for. Under `requirePolicies` it needs a policy. */
export function hasRules({ route: { options } }: RequestContext, entity: EntityMetadata): boolean {
  return !options.requirePolicies || (options.policies ?? []).some((given) => covers(given, entity));
}

/** A change set whose baselines hold what this request's caller can see. */
export function changeSetFor(context: RequestContext, options: Omit<ChangeSetOptions, 'readVisible'>): ChangeSet {
  return new ChangeSet({
    ...options,
    mayIgnoreDeletes: (metadata) =>
      dialectOf(dataSourceOf(metadata)).hasRowSecurity && context.database.givenRunner(metadata) !== undefined,
    async readVisible(relation, owners) {
      if (hasRules(context, relation.inverseEntityMetadata)) {
        return (await relatedReader(context, relation.entityMetadata, relation))(owners);
      }
      const selection = new Selection(relation.entityMetadata);
      selection.relations.set(relation, new Selection(relation.inverseEntityMetadata).withKey);
      await options.onConnection((runner) => loadMissing(runner, owners, selection, OWN_COLUMNS));
      return owners.map((owner) => relatedTo(relation, [owner]));
    },
  });
}
