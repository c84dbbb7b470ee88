// A body can remove only the children that a reply shows. For example, with `children: { tracks: { limit: 3 } }`,
// sending `tracks: []` removes those three tracks and keeps the others. This file finds the shown ones.
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { CriteriaByPath } from '../../serializers/children.js';
import type { Submission } from '../../serializers/submission.js';
import { identityOf } from '../../sql/builders/page-query.js';
import { isUnloaded, setLoaded } from '../../sql/model/initializers.js';
import { relatedTo } from '../../sql/model/properties.js';
import { keySelection, Selection } from '../../sql/model/selection.js';
import type { Builder, Relation } from '../../sql/typeorm/builder.js';
import type { RequestContext } from '../request/context.js';
import { loaderFor } from '../steps/present.js';

/** Where in a reply the rows of one entity stand. */
export interface ReplyPosition {
  /** The builder from which the reply is read. */
  readonly queryset: Builder;
  readonly criteriaByPath: CriteriaByPath | undefined;
  /** The path to these rows, with a dot at its end. The main rows have none. */
  readonly prefix: string;
}

export const positionUnder = (position: ReplyPosition, { propertyPath }: Relation): ReplyPosition => ({
  ...position,
  prefix: `${position.prefix}${propertyPath}.`,
});

/** Keeps those of a stored row's children that its reply shows. Call it before the row or its children are changed. */
export type FilterShown = (parent: Submission, children: readonly ObjectLiteral[]) => Promise<ObjectLiteral[]>;

/**
 * Returns `undefined` if `children` does not name this relation. The app's `where` runs now, before the transaction.
 */
export async function shownChildrenFilter(
  context: RequestContext,
  { queryset, criteriaByPath, prefix }: ReplyPosition,
  metadata: EntityMetadata,
  relation: Relation,
): Promise<FilterShown | undefined> {
  const criteria = criteriaByPath?.get(prefix + relation.propertyPath);
  if (!criteria) return undefined;
  const child = relation.inverseEntityMetadata;
  const selection = new Selection(metadata);
  selection.relations.set(relation, keySelection(child, criteria));
  const load = await loaderFor(context, queryset, selection);
  return async ({ instance, joined = instance! }, children) => {
    if (children.length === 0) return [];
    const copy = metadata.getEntityIdMap(joined)!;
    if (!isUnloaded(metadata, joined, relation)) setLoaded(metadata, copy, relation, relatedTo(relation, [joined]));
    await load([copy]);
    const shown = new Set(relatedTo(relation, [copy]).map((row) => identityOf(child, row)));
    return children.filter((row) => shown.has(identityOf(child, row)));
  };
}
