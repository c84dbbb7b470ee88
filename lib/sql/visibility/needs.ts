// What must be loaded before some SQL can be written: the rules of entities, and functions of the request.
import type { EntityMetadata } from 'typeorm';
import { conditionsIn, isFromClient, isQ, isVisibleTest, type Q } from '../../q/q.js';
import { resolveCondition } from '../compiler/resolve-lookup.js';
import type { Need, Rule, StatementSettings } from '../compiler/statement.js';
import { fixedWhere } from '../model/child-criteria.js';
import { fieldConditionOf, isMany, type Path, pathsReadBySql, resolvePath } from '../model/paths.js';
import type { Selection } from '../model/selection.js';
import type { SqlOptions } from '../options.js';
import type { Relation } from '../typeorm/builder.js';

export const isEntity = (need: Need): need is EntityMetadata => !('given' in need);

/** For a client, each entity that a path crosses. For the app, only those that `visible()` asks about. */
export function needsOfPath(metadata: EntityMetadata, path: Path, forClient = true): Need[] {
  const { hops, relation, aggregate } = path;
  const own = fieldConditionOf(path);
  if (own ?? aggregate) {
    const inner = own && (isQ(own.given) ? needsOfQ(own.metadata, own.given, own.options, forClient) : [own]);
    return [...(aggregate ? needsOfPath(metadata, aggregate.of, forClient) : []), ...(inner ?? [])];
  }
  if (!forClient) return [];
  const entities = [...hops.map((hop) => hop.relation), ...(relation ? [relation] : [])].map(
    ({ inverseEntityMetadata }) => inverseEntityMetadata,
  );
  return [...entities, ...pathsReadBySql(metadata, path).flatMap((read) => needsOfPath(metadata, read))];
}

/** `forClient` is false for a rule, in which even parsed conditions see every row. */
export function needsOfQ(metadata: EntityMetadata, q: Q, options: SqlOptions, forClient = true): Need[] {
  return conditionsIn(q).flatMap((condition) => {
    const { path } = resolveCondition(metadata, condition, options);
    const entities = needsOfPath(metadata, path, forClient && isFromClient(condition));
    return isVisibleTest(condition) ? [...entities, path.relation!.inverseEntityMetadata] : entities;
  });
}

export function needsOfRules(metadata: EntityMetadata, rules: readonly Rule[]): Need[] {
  return rules.flatMap((rule) => ('q' in rule ? needsOfQ(rule.subclass ?? metadata, rule.q, rule.options, false) : []));
}

/** The entities that these terms cross. With no terms, those of the entity's own `orderBy`. */
export function needsOfOrder(
  metadata: EntityMetadata,
  terms: readonly { readonly path: string }[] = [],
  options: SqlOptions = {},
): Need[] {
  const paths = terms.length > 0 ? terms.map(({ path }) => path) : Object.keys(metadata.orderBy ?? {});
  return paths.flatMap((text) => needsOfPath(metadata, resolvePath(metadata, text, options)));
}

/** The entities that are queried for the ids of these relations. A row's own foreign key needs no query. */
export function entitiesInRelationIds(relations: readonly Relation[]): Need[] {
  return relations
    .filter(({ isWithJoinColumn }) => !isWithJoinColumn)
    .map((relation) => relation.inverseEntityMetadata);
}

/** The related entities whose rows a selection shows, and those that it only crosses. */
export function needsOfSelection(
  selection: Selection,
  settings: Pick<StatementSettings, 'options' | 'childConditions'>,
): { shown: EntityMetadata[]; crossed: Need[] } {
  const shown: EntityMetadata[] = [];
  const crossed = [...selection.computed.values()].flatMap((path) => needsOfPath(selection.metadata, path));
  if (selection.withRelationIds) {
    crossed.push(...entitiesInRelationIds(selection.metadata.relationIds.map(({ relation }) => relation)));
  }
  for (const [relation, related] of selection.relations) {
    const { metadata, criteria } = related;
    const inner = needsOfSelection(related, settings);
    shown.push(metadata, ...inner.shown);
    crossed.push(...inner.crossed, ...(isMany(relation) ? needsOfOrder(metadata, criteria?.ordering) : []));
    const where = criteria && (settings.childConditions?.whereOf(criteria) ?? fixedWhere(criteria));
    if (where) crossed.push(...needsOfQ(metadata, where, { ...settings.options, computed: undefined }));
  }
  return { shown, crossed };
}
