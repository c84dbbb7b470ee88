// What the transaction needs in order to store the bodies of one entity. The app's rules and conditions run here,
// before it starts.
import type { EntityMetadata } from 'typeorm';
import { ConfigurationError, forbidden } from '../../common/errors.js';
import type { CriteriaByPath } from '../../serializers/children.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { Nested } from '../../serializers/nested.js';
import type { Submission } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import { type Builder, entityOf, type Relation } from '../../sql/typeorm/builder.js';
import { isMergePatch } from '../request/body.js';
import type { RequestContext } from '../request/context.js';
import { type ReadRelated, relatedReader } from '../steps/related.js';
import { readableRows } from '../steps/restrict.js';
import { type AllowedRows, allowedRows, allowsNoRow } from './checks.js';
import { fieldRefusal, fieldRightsOf } from './field-rights.js';
import { type KeyCheck, keyChecksFor, sends } from './links.js';
import { VersionField } from './versions.js';

/** For each kind of write, the rows that it may touch. A kind is missing if the caller may touch none. */
type Rights = Readonly<Partial<Record<'create' | 'update' | 'delete', AllowedRows>>>;

/** One entity of a body: the route's own, or that of a nested field. */
export interface Level {
  readonly metadata: EntityMetadata;
  readonly writables: readonly Writable[];
  readonly version: VersionField | undefined;
  /** Validation looks at the stored row, so it must run again if that has changed. */
  readonly validatesRow: boolean;
  /** For each many-to-many relation that a body replaces, the links that a reply shows. */
  readonly shownLinks: ReadonlyMap<Relation, ReadRelated>;
  /** The fields that the caller may not change. */
  readonly fixed: ReadonlySet<Writable>;
  readonly keyChecks: readonly KeyCheck[];
  readonly nested: readonly NestedField[];
}

export interface NestedField extends Pick<Nested, 'relation' | 'toParent' | 'missing'> {
  readonly field: Writable;
  readonly level: Level;
  readonly rights: Rights;
  /** A field rule keeps the caller from changing it, so it has no rights. */
  readonly isFixed: boolean;
  /** It finds no soft-deleted row. */
  readonly readable: Builder;
  /** The keys of the children that a reply shows. Only those can be left out. */
  readonly readShown: ReadRelated;
  /** The children that the caller can see, as keys and as entities. */
  readonly readVisible: ReadRelated;
  readonly readWhole: ReadRelated;
}

interface Position {
  /** The builder from which the reply is read. */
  readonly queryset: Builder;
  /** The `children` option of the serializer that makes the reply. */
  readonly criteria: CriteriaByPath | undefined;
  /** The path to these rows in the reply, with a dot at its end. The main rows have none. */
  readonly prefix: string;
  /** Rows here may be deleted as left out, and their own nested rows with them. */
  readonly mayBeDeleted: boolean;
}

const shownReader = (
  context: RequestContext,
  metadata: EntityMetadata,
  relation: Relation,
  { queryset, criteria, prefix }: Position,
): Promise<ReadRelated> =>
  relatedReader(context, metadata, relation, {
    criteria: criteria?.get(prefix + relation.propertyPath),
    shownBy: queryset,
  });

async function nestedFieldFor(
  context: RequestContext,
  metadata: EntityMetadata,
  field: Writable,
  parents: readonly Submission[],
  position: Position,
  isFixed: boolean,
): Promise<NestedField> {
  const { relation, toParent, missing } = field.nested!;
  const child = relation.inverseEntityMetadata;
  const sent = parents.flatMap(({ children }) => children.get(field) ?? []);
  const mayChange = position.mayBeDeleted || parents.some(({ instance }) => instance);
  const mayBeDeleted = mayChange && missing === 'delete';
  const allowed = async (kind: keyof Rights, isNeeded: boolean): Promise<AllowedRows | undefined> =>
    isNeeded && !isFixed && !(await allowsNoRow(context, child, kind)) ? allowedRows(context, child, kind) : undefined;
  const under = { ...position, prefix: `${position.prefix}${relation.propertyPath}.`, mayBeDeleted };
  return {
    field,
    relation,
    toParent,
    missing,
    isFixed,
    rights: {
      create: await allowed(
        'create',
        sent.some(({ instance }) => !instance),
      ),
      update: await allowed('update', mayChange),
      delete: await allowed('delete', mayBeDeleted),
    },
    readable: await readableRows(context, child),
    level: await levelAt(context, child, field.nested!, sent, under),
    readShown: await shownReader(context, metadata, relation, position),
    readVisible: await relatedReader(context, metadata, relation),
    readWhole: await relatedReader(context, metadata, relation, { whole: true }),
  };
}

async function levelAt(
  context: RequestContext,
  metadata: EntityMetadata,
  { serializer, writables }: { serializer: ModelSerializer | undefined; writables: readonly Writable[] },
  items: readonly Submission[],
  position: Position,
): Promise<Level> {
  const { fixed } = await fieldRightsOf(context, { metadata, serializer, writables });
  const nested: NestedField[] = [];
  const shownLinks = new Map<Relation, ReadRelated>();
  for (const field of writables) {
    if (field.nested && (position.mayBeDeleted || items.some(({ children }) => children.has(field)))) {
      nested.push(await nestedFieldFor(context, metadata, field, items, position, fixed.has(field)));
    }
    const relation = field.related?.relation;
    if (relation?.isManyToMany && items.some((item) => item.instance && sends(item, field.path))) {
      shownLinks.set(relation, await shownReader(context, metadata, relation, position));
    }
  }
  const { validate, input } = serializer?.options ?? {};
  return {
    metadata,
    writables,
    version: VersionField.of(context, metadata, serializer),
    validatesRow:
      Boolean(validate ?? input) || isMergePatch(context.request) || writables.some(({ options }) => options.validate),
    shownLinks,
    fixed,
    keyChecks: await keyChecksFor(context, metadata, writables, items),
    nested,
  };
}

/** Prepares to store the bodies of the route's own entity. */
export function levelFor(
  context: RequestContext,
  queryset: Builder,
  serializer: ModelSerializer | undefined,
  items: readonly Submission[],
): Promise<Level> {
  const metadata = entityOf(queryset);
  const position = {
    queryset,
    criteria: serializer?.childCriteria(metadata, context.route.outputSettings),
    prefix: '',
    mayBeDeleted: false,
  };
  return levelAt(context, metadata, { serializer, writables: serializer?.writables(metadata) ?? [] }, items, position);
}

/** Throws if a route that is not `atomic` has nested fields. */
export function verifyNotNested(serializer: ModelSerializer | undefined, entity: EntityMetadata): void {
  const field = serializer?.writables(entity).find(({ nested }) => nested);
  if (!field) return;
  throw new ConfigurationError(
    `The nested field "${field.name}" needs a transaction to roll back, but "atomic" is false. Write the children in your service, or keep "atomic" and share one transaction with it.`,
  );
}

/** The 403 for a change of a nested field's rows. */
export function refusalOf({ field, rights, isFixed }: NestedField, right: keyof Rights): Error {
  return isFixed ? fieldRefusal(field.name) : forbidden(rights[right]?.message);
}
