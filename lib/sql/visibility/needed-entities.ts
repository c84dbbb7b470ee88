// The entities whose rules must be loaded before some SQL can be written.
import type { EntityMetadata } from 'typeorm';
import { conditionsIn, isFromClient, isVisibleTest, type Q } from '../../q/q.js';
import { resolveCondition } from '../compiler/resolve-lookup.js';
import type { Rule, StatementSettings } from '../compiler/statement.js';
import { fixedWhere } from '../model/child-criteria.js';
import { isMany, type Path, pathsReadBySql, resolvePath } from '../model/paths.js';
import type { Selection } from '../model/selection.js';
import type { SqlOptions } from '../options.js';
import type { Relation } from '../typeorm/builder.js';

/** For a client, each entity that a path crosses. For the app, only those that `visible()` asks about. */
export function entitiesInPath(metadata: EntityMetadata, path: Path, forClient = true): EntityMetadata[] {
  const { hops, relation, aggregate } = path;
  if (aggregate) {
    const { of, where, options } = aggregate;
    const aggregated = of.hops.findLast(({ many }) => many)?.relation.inverseEntityMetadata ?? metadata;
    return [
      ...entitiesInPath(metadata, of, forClient),
      ...(where ? entitiesInQ(aggregated, where, options, forClient) : []),
    ];
  }
  if (!forClient) return [];
  const entities = [...hops.map((hop) => hop.relation), ...(relation ? [relation] : [])].map(
    ({ inverseEntityMetadata }) => inverseEntityMetadata,
  );
  return [...entities, ...pathsReadBySql(metadata, path).flatMap((read) => entitiesInPath(metadata, read))];
}

/** `forClient` is false for a rule, in which even parsed conditions see every row. */
export function entitiesInQ(metadata: EntityMetadata, q: Q, options: SqlOptions, forClient = true): EntityMetadata[] {
  return conditionsIn(q).flatMap((condition) => {
    const { path } = resolveCondition(metadata, condition, options);
    const entities = entitiesInPath(metadata, path, forClient && isFromClient(condition));
    return isVisibleTest(condition) ? [...entities, path.relation!.inverseEntityMetadata] : entities;
  });
}

export function entitiesInRules(metadata: EntityMetadata, rules: readonly Rule[]): EntityMetadata[] {
  return rules.flatMap((rule) =>
    'q' in rule ? entitiesInQ(rule.subclass ?? metadata, rule.q, rule.options, false) : [],
  );
}

/** The entities that these terms cross. With no terms, those of the entity's own `orderBy`. */
export function entitiesInOrder(
  metadata: EntityMetadata,
  terms: readonly { readonly path: string }[] = [],
  options: SqlOptions = {},
): EntityMetadata[] {
  const paths = terms.length > 0 ? terms.map(({ path }) => path) : Object.keys(metadata.orderBy ?? {});
  return paths.flatMap((text) => entitiesInPath(metadata, resolvePath(metadata, text, options)));
}

/** The entities that are queried for the ids of these relations. A row's own foreign key needs no query. */
export function entitiesInRelationIds(relations: readonly Relation[]): EntityMetadata[] {
  return relations
    .filter(({ isWithJoinColumn }) => !isWithJoinColumn)
    .map((relation) => relation.inverseEntityMetadata);
}

/** The related entities whose rows a selection shows, and those that it only crosses. */
export function entitiesInSelection(
  selection: Selection,
  settings: Pick<StatementSettings, 'options' | 'childConditions'>,
): { shown: EntityMetadata[]; crossed: EntityMetadata[] } {
  const shown: EntityMetadata[] = [];
  const crossed = [...selection.computed.values()].flatMap((path) => entitiesInPath(selection.metadata, path));
  if (selection.withRelationIds) {
    crossed.push(...entitiesInRelationIds(selection.metadata.relationIds.map(({ relation }) => relation)));
  }
  for (const [relation, related] of selection.relations) {
    const { metadata, criteria } = related;
    const inner = entitiesInSelection(related, settings);
    shown.push(metadata, ...inner.shown);
    crossed.push(...inner.crossed, ...(isMany(relation) ? entitiesInOrder(metadata, criteria?.ordering) : []));
    const where = criteria && (settings.childConditions?.whereOf(criteria) ?? fixedWhere(criteria));
    if (where) crossed.push(...entitiesInQ(metadata, where, { ...settings.options, computed: undefined }));
  }
  return { shown, crossed };
}
