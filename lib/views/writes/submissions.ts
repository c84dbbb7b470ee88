import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ALL } from '../../common/errors.js';
import { limitOf, tooMany } from '../../common/limits.js';
import { isList } from '../../common/types.js';
import { refuse } from '../../fields/field.js';
import { valueIn } from '../../serializers/body-paths.js';
import { fromForm } from '../../serializers/form-body.js';
import { rowsIn } from '../../serializers/nested.js';
import type { StoredForms, Submission } from '../../serializers/submission.js';
import type { KnownKeys } from '../../serializers/unknown-fields.js';
import { validate } from '../../serializers/validation.js';
import type { Writable } from '../../serializers/writable.js';
import { builderFor } from '../../sql/builders/create.js';
import { typeOf } from '../../sql/columns/type-of.js';
import { isMany } from '../../sql/model/paths.js';
import { columnValueOf } from '../../sql/model/properties.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import { isForm, isMergePatch } from '../request/body.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { itemKeysOf } from '../routes/lookup-fields.js';
import { refuseReservedKey, reservedKeysOf } from '../routes/reserved-keys.js';
import { valuesAt } from '../steps/present.js';
import { type BodyLevel, childLevel } from './body-level.js';
import { allowedRows, requireWritable } from './checks.js';
import { fieldRightsOf, refuseFixedChange, refuseHiddenFields } from './field-rights.js';
import { imposedValues } from './imposed.js';
import { findRelated, storedLinks } from './links.js';
import { matchChildren } from './nested-items.js';
import { parentsFor, refuseLinksElsewhere, refuseOtherParents } from './parent-links.js';
import { VersionField } from './versions.js';

export function submission(
  body: unknown,
  more: Pick<Submission, 'instance' | 'valuesFromUrl' | 'pathsInUrl'> = {},
): Submission {
  return { body, ...more, errors: new ErrorBag(), data: {}, children: new Map() };
}

/** The forms in which a schema may expect a value that a reply shows as `shown`. */
function formsOf({ column, related }: Writable, shown: unknown): unknown[] {
  if (shown === undefined) return [undefined];
  if (shown === null) return [undefined, null];
  const kind = typeOf(related?.key ?? column!).kind;
  const typed = (value: unknown): unknown => {
    if (isList(value)) return value.map(typed);
    if (kind === 'decimal' || kind === 'integer') return Number(value);
    return typeof value === 'string' && (kind === 'date' || kind === 'datetime') ? new Date(value) : value;
  };
  const asRow = (id: unknown): unknown => (isList(id) ? id.map(asRow) : { [related!.key.propertyName]: id });
  const forms = [shown, typed(shown)];
  return related ? [...forms, ...forms.map(asRow)] : forms;
}

/** A row's writable fields as a client would send them, for a schema that can only validate a whole body. */
async function storedForms(
  context: RequestContext,
  table: Builder,
  writables: readonly Writable[],
  instance: ObjectLiteral,
): Promise<StoredForms> {
  const readable = writables.filter(({ column, related }) => related !== undefined || column?.isSelect);
  const [values] = await valuesAt(
    context,
    table,
    readable.map(({ name, path }) => [name, path]),
    [instance],
  );
  const shown = new Map(Object.entries(JSON.parse(JSON.stringify(values)) as object));
  return new Map(writables.map((field) => [field.name, formsOf(field, shown.get(field.name))]));
}

/** The keys that a body may have, if any other is refused. */
function knownKeysAt(
  { route }: RequestContext,
  { metadata, serializer }: BodyLevel,
  keyNames: readonly string[],
): KnownKeys | undefined {
  const known = serializer?.knownKeys(metadata, route.outputSettings);
  return known && keyNames.length > 0 ? new Map([...keyNames.map((name) => [name, null] as const), ...known]) : known;
}

function refuseReservedKeys(
  { route }: RequestContext,
  { metadata, writables }: BodyLevel,
  items: readonly Submission[],
): void {
  for (const [column, words] of reservedKeysOf(route, metadata)) {
    const name = writables.find((field) => field.column === column)?.name ?? ALL;
    for (const { data, instance, errors } of items) {
      const value = valueIn(data, column.propertyPath);
      if (!instance || value !== columnValueOf(column, instance)) {
        errors.attempt(() => refuseReservedKey(words, value), name);
      }
    }
  }
}

interface BodiesOptions {
  readonly partial: boolean;
  readonly bulk: boolean;
  /** The values are for a row action's handler, and are not stored as they are. */
  readonly isInput?: boolean;
}

/** Fills each submission's `data`, or throws with the errors of all. In a bulk write they are keyed by index: `3.title`. */
export async function validateAll(
  context: RequestContext,
  metadata: EntityMetadata,
  presentation: Pick<Presentation, 'serializer' | 'context'>,
  submissions: readonly Submission[],
  { partial, bulk, isInput }: BodiesOptions,
): Promise<void> {
  const { options } = context.route;
  const placed = submissions.map((item, index) => ({ submission: item, at: bulk ? String(index) : undefined }));
  const validateLevel = async (
    level: BodyLevel,
    items: readonly Submission[],
    merges: boolean,
    isRoot = false,
  ): Promise<void> => {
    const rights = await fieldRightsOf(context, level);
    refuseHiddenFields(rights, items);
    const version = VersionField.of(context, level.metadata, level.serializer);
    // Report a stale version first. It may be the cause of other errors, as when the body names a deleted child.
    if (isRoot) version?.requireCurrent(placed);
    for (const item of items) version?.sentIn(item);
    const keyNames = version ? [...level.keyNames, version.name] : level.keyNames;
    const parents = isRoot && !isInput ? parentsFor(context, level.metadata) : [];
    const presets = isInput ? undefined : await context.access.fields?.presetsOf(level.metadata);
    const { covered, ...imposed } = imposedValues(level, parents, presets ?? []);
    // What a row action does with its input is the app's decision.
    const fixed = [...rights.fixed].filter(({ name }) => !isInput || rights.hiddenKeys.includes(name));
    if (parents.length > 0) refuseOtherParents(context, level, items);
    await validate(items, {
      excused: new Set([...covered, ...fixed]),
      async afterCleaning() {
        if (parents.length > 0) await refuseLinksElsewhere(context, level, items);
        for (const field of fixed) {
          await refuseFixedChange(
            context,
            level.metadata,
            field,
            items.filter(({ instance }) => !imposed.isImposed(field, instance)),
          );
        }
      },
      serializer: level.serializer?.options ?? { fields: [] },
      writables: level.writables,
      knownKeys: knownKeysAt(context, level, keyNames),
      keyNames,
      partial,
      merges,
      context: presentation.context,
      options,
      findRelated: (field, keys) => findRelated(context, field, keys),
      storedLinks: (field, instances, ids) => storedLinks(context, level.metadata, field, instances, ids),
      stored: (instance) => storedForms(context, builderFor(level.metadata), level.writables, instance),
      async validateChildren(field, parents) {
        // A merge patch replaces a list, so the items of one are no patches.
        const mergesChild = merges && !isMany(field.nested!.relation);
        await matchChildren(context, field, parents, { merges: mergesChild });
        const children = parents.flatMap((parent) => parent.children.get(field) ?? []);
        // An item that is an id alone changes nothing, and one with a wrong key has no row to be checked against.
        const bodies = children.filter(({ body, errors }) => body !== undefined && errors.empty);
        if (bodies.length === 0) return;
        const child = childLevel(field.nested!);
        await validateLevel(child, bodies, mergesChild);
        const faulty = bodies.flatMap(({ instance, errors }) => (instance && !errors.empty ? instance : []));
        if (faulty.length > 0) {
          await requireWritable(context, await allowedRows(context, child.metadata, 'update'), faulty);
        }
      },
      ...imposed,
    });
    refuseReservedKeys(context, level, items);
  };

  const { serializer } = presentation;
  const writables = serializer?.writables(metadata) ?? [];
  const asJsonBody = (item: Submission): Submission => ({
    ...item,
    body: fromForm(item.body, writables, serializer?.options.input),
  });
  const limit = limitOf(options.limits, 'bulkItems');
  if (submissions.reduce((rows, { body }) => rows + rowsIn(body, writables), 0) > limit) {
    refuse(tooMany('rows in this body', limit));
  }
  // An item of a bulk update names its row.
  const keyNames = bulk && partial ? itemKeysOf(context.route, metadata).flatMap(({ names }) => names) : [];
  await validateLevel(
    { metadata, serializer, writables, keyNames },
    isForm(context.request) ? submissions.map(asJsonBody) : submissions,
    isMergePatch(context.request),
    true,
  );
  const errors = new ErrorBag();
  for (const { submission: item, at } of placed) if (!item.errors.empty) errors.merge(item.errors.errors, at);
  errors.throwIfAny();
}
