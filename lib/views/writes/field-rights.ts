// Holds bodies to the policies' field rules.
import { isDeepStrictEqual } from 'node:util';
import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { RequestError } from '../../common/errors.js';
import { isRecord } from '../../common/types.js';
import { NO_CONDITION } from '../../q/q.js';
import { setIn, valueIn } from '../../serializers/body-paths.js';
import { bodyKeyOf } from '../../serializers/options.js';
import type { Submission } from '../../serializers/submission.js';
import type { Writable } from '../../serializers/writable.js';
import { identityOf } from '../../sql/builders/page-query.js';
import { codecOf } from '../../sql/columns/codec.js';
import { readsHidden } from '../../sql/compiler/hidden-fields.js';
import type { FieldMask } from '../../sql/compiler/statement.js';
import { hasProperty, resolvePath } from '../../sql/model/paths.js';
import { columnValueOf } from '../../sql/model/properties.js';
import type { SqlOptions } from '../../sql/options.js';
import type { Relation } from '../../sql/typeorm/builder.js';
import { NO_FIELDS } from '../../sql/visibility/visibility.js';
import type { RequestContext } from '../request/context.js';
import type { BodyLevel } from './body-level.js';
import { storedKeys } from './links.js';

export interface FieldRights {
  /** The keys of a body that stand for a hidden field, whether or not it is writable. */
  readonly hiddenKeys: readonly string[];
  /** The writable fields that the caller may not change. The hidden ones are among them. */
  readonly fixed: ReadonlySet<Writable>;
}

const NO_LIMITS: FieldRights = { hiddenKeys: [], fixed: new Set() };

export async function fieldRightsOf(
  { access, purpose }: RequestContext,
  { metadata, serializer, writables }: Omit<BodyLevel, 'keyNames'>,
): Promise<FieldRights> {
  if (!access.fields) return NO_LIMITS;
  const visibility = access.visibility(purpose);
  const bound = writables.filter(({ path }) => hasProperty(metadata, path));
  const paths = bound.map(({ path }) => resolvePath(metadata, path));
  const reached = [metadata, ...paths.flatMap(({ relation }) => relation?.inverseEntityMetadata ?? [])];
  const guarded = reached.filter((entity) => visibility.guardsFields(entity));
  if (guarded.length === 0) return NO_LIMITS;

  await visibility.load(guarded, { crossed: true });
  const readOnly = new Map<EntityMetadata, ReadonlySet<string>>();
  for (const entity of guarded) readOnly.set(entity, await access.fields.denied(entity, 'write'));
  const unwritable: FieldMask = {
    hiddenFieldsOf: (entity) => readOnly.get(entity) ?? NO_FIELDS,
    conditionsOf: () => NO_CONDITION,
  };
  const hidden = bound.filter((_, index) => readsHidden(visibility, metadata, paths[index]!));
  const shownNames = Array.from(visibility.hiddenFieldsOf(metadata), (path) => bodyKeyOf(serializer?.options, path));
  return {
    hiddenKeys: [
      ...hidden.map(({ name }) => name),
      ...shownNames.filter((key) => !writables.some(({ name }) => name === key)),
    ],
    fixed: new Set([...hidden, ...bound.filter((_, index) => readsHidden(unwritable, metadata, paths[index]!))]),
  };
}

export function fieldRefusal(name: string): RequestError {
  return new RequestError(403, `You may not change the field "${name}".`);
}

const has = ({ body }: Submission, name: string): boolean =>
  new ErrorBag().attempt(() => valueIn(body, name)) !== undefined;

/** It looks at no value, so the reply is the same for a right guess and a wrong one. */
export function refuseHiddenFields({ hiddenKeys }: FieldRights, items: readonly Submission[]): void {
  const sent = hiddenKeys.find((name) => items.some((item) => has(item, name)));
  if (sent !== undefined) throw fieldRefusal(sent);
}

/** Whether a clean value is the one that the row has or, if it is new, would get anyway. */
function repeats({ column, related }: Writable, value: unknown, held: unknown, options: SqlOptions): boolean {
  const own = related?.asRows ? related.key : column!;
  const sent = related?.asRows && isRecord(value) ? columnValueOf(own, value) : value;
  return held === null ? sent === null : codecOf(own).holds(held, sent, options);
}

/**
 * Refuses each clean body that changes a fixed column or to-one link, and drops the values that repeat it. Fields with
 * many rows are checked under the lock.
 */
export async function refuseFixedChange(
  context: RequestContext,
  metadata: EntityMetadata,
  field: Writable,
  items: readonly Submission[],
): Promise<void> {
  const { name, path, column, related } = field;
  if (!column) return;
  const sending = items.filter((item) => has(item, name) || item.valuesFromUrl?.has(path));
  const instances = sending.map(({ instance }) => instance).filter((row) => row !== undefined);
  const keys =
    related?.asRows && instances.length > 0 ? await storedKeys(context, metadata, column, instances) : undefined;
  const stored = new Map(instances.map((row, index) => [row, keys ? keys[index] : columnValueOf(column, row)]));
  for (const { data, errors, instance } of sending) {
    const [value, held] = [valueIn(data, path), instance ? stored.get(instance) : (column.default ?? null)];
    // No reply shows a column with `select: false`, so no caller can send it back.
    const isChange =
      errors.has(name) ||
      !column.isSelect ||
      (value !== undefined && !repeats(field, value, held, context.route.options));
    if (isChange) throw fieldRefusal(name);
    setIn(data, path, undefined);
  }
}

/** Refuses a body that changes the links of a fixed many-to-many field. */
export function requireSameLinks(
  { name, path, related }: Writable,
  {
    submission,
    shownLinks,
  }: { readonly submission: Submission; readonly shownLinks: ReadonlyMap<Relation, readonly ObjectLiteral[]> },
): void {
  const sent = valueIn(submission.data, path) as ObjectLiteral[] | undefined;
  if (!related?.relation.isManyToMany || !sent) return;
  const idsOf = (rows: readonly ObjectLiteral[]): Set<string> =>
    new Set(rows.map((row) => identityOf(related.relation.inverseEntityMetadata, row)));
  if (!isDeepStrictEqual(idsOf(sent), idsOf(shownLinks.get(related.relation) ?? []))) throw fieldRefusal(name);
}
