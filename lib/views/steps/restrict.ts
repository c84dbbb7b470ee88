// Decides which rows a caller may see. Every builder whose rows reach a reply or a write comes through here.
import type { EntityMetadata } from 'typeorm';
import type { Awaitable } from '../../common/types.js';
import { loadRulesAndRecompile, withContext } from '../../sql/builders/apply-q.js';
import { applyRules, restrictJoins } from '../../sql/builders/apply-rules.js';
import { builderFor, includesDeleted } from '../../sql/builders/create.js';
import type { StatementSettings } from '../../sql/compiler/statement.js';
import type { Selection } from '../../sql/model/selection.js';
import { Rows } from '../../sql/reads/rows.js';
import {
  type Builder,
  checkParameters,
  dataSourceOf,
  entityOf,
  hasCacheId,
  withoutCacheId,
} from '../../sql/typeorm/builder.js';
import { isNarrowedFrom } from '../../sql/typeorm/clauses.js';
import { selectedJoins, withRelationsJoined } from '../../sql/typeorm/joins.js';
import { relationsLoadedAsIds } from '../../sql/typeorm/loading.js';
import { Note } from '../../sql/typeorm/notes.js';
import { guardResultCache } from '../../sql/typeorm/result-cache.js';
import { ownFieldRules } from '../../sql/visibility/client-paths.js';
import { entitiesInRelationIds, needsOfOrder } from '../../sql/visibility/needs.js';
import { alwaysBackendsOf } from '../request/always-backends.js';
import { type Purpose, runBackend } from '../request/backends.js';
import type { RequestContext } from '../request/context.js';
import { underParents } from '../request/parents.js';

interface Attachment {
  readonly context: RequestContext;
  readonly purpose: Purpose;
  /** The builder as it was once the rules of its main entity were applied. */
  readonly restricted?: Builder;
}

const ATTACHMENT = new Note<Attachment>('attachment');

export function purposeOf(context: RequestContext, builder: Builder): Purpose {
  const attachment = ATTACHMENT.of(builder);
  return attachment?.context === context ? attachment.purpose : context.purpose;
}

/**
 * Returns a clone of a builder that has the request's options, visibility and connection, unless it has them already.
 */
export function attach(context: RequestContext, given: Builder, wanted?: Purpose): Builder {
  checkParameters(given);
  const builder = withRelationsJoined(given);
  context.database.adoptRunnerOf(builder);
  guardResultCache(dataSourceOf(builder));
  const purpose = wanted ?? purposeOf(context, builder);
  const attachment = ATTACHMENT.of(builder);
  if (attachment?.context === context && attachment.purpose === purpose) return builder;
  return ATTACHMENT.set(withContext(builder, context.builderContextFor(purpose)), { context, purpose });
}

/** What the SQL that the library writes for a builder may see. */
export function settingsOf(context: RequestContext, builder: Builder): StatementSettings {
  const visibility = context.access.visibility(purposeOf(context, builder));
  return {
    options: context.route.options,
    visibility,
    childConditions: context.childConditions,
    withDeleted: includesDeleted(builder),
  };
}

/** Leaves hidden rows out of a builder's joins and orderings. It does not narrow the main rows. */
export function restrictRelated(context: RequestContext, given: Builder, purpose?: Purpose): Awaitable<Builder> {
  const attached = attach(context, given, purpose);
  // Drop a result cache's id. All queries made from this builder would share it, whatever their conditions and caller.
  const builder = hasCacheId(attached) ? withoutCacheId(attached) : attached;
  return context.access.restricts ? withRelatedRules(context, builder) : loadRulesAndRecompile(builder);
}

async function withRelatedRules(context: RequestContext, attached: Builder): Promise<Builder> {
  const builder = await loadRulesAndRecompile(attached);
  const { visibility } = settingsOf(context, builder);
  const ordered = [entityOf(builder), ...selectedJoins(builder).flatMap(({ many, entity }) => (many ? entity : []))];
  const reached = [
    ...ownFieldRules(visibility, entityOf(builder)),
    ...ordered.flatMap((entity) => needsOfOrder(entity)),
    ...entitiesInRelationIds(relationsLoadedAsIds(builder)),
  ];
  await visibility.load(reached, { crossed: true });
  return restrictJoins(builder, visibility);
}

/** Keeps only the rows that the caller may read, under the route's parents. The rules are applied again only if a hook has undone them. */
export function restrict(context: RequestContext, given: Builder, wanted?: Purpose): Awaitable<Builder> {
  const related = restrictRelated(context, given, wanted);
  return context.access.restricts || context.parents.length > 0 ? withOwnRules(context, related) : related;
}

async function withOwnRules(context: RequestContext, related: Awaitable<Builder>): Promise<Builder> {
  const { access } = context;
  let builder = await related;
  const { purpose, restricted } = ATTACHMENT.of(builder)!;
  if (restricted && isNarrowedFrom(builder, restricted)) return builder;

  // The backends get the route's own builder, since they may use its alias and its joins.
  for (const backend of await alwaysBackendsOf(context, purpose)) {
    builder = await runBackend(context, backend, builder, { asRule: true });
  }
  const visibility = access.visibility(purpose);
  builder = await applyRules(builder, await access.readRules(entityOf(builder)), visibility);
  builder = await restrictRelated(context, underParents(context, builder));
  return ATTACHMENT.set(builder.clone(), { context, purpose, restricted: builder.clone() });
}

/** The rows of an entity that the caller may read, whatever the route's `getQueryset` and backends say. */
export async function readableRows(context: RequestContext, entity: EntityMetadata): Promise<Builder> {
  const visibility = context.access.visibility(context.purpose);
  await visibility.load([entity]);
  return applyRules(await restrictRelated(context, builderFor(entity)), visibility.rulesOf(entity), visibility);
}

/** The entities that a builder finds or, given a selection, objects that have at least that. */
export function entitiesOf(context: RequestContext, builder: Builder, selection?: Selection): Rows {
  return new Rows(builder, Object.assign(settingsOf(context, builder), { database: context.database, selection }));
}
