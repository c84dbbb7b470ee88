import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { setIn, type Submission } from '../../serializers/submission.js';
import { validate } from '../../serializers/validation.js';
import type { Writable } from '../../serializers/writable.js';
import { rowsOf } from '../../sql/builders/create.js';
import type { Builder } from '../../sql/typeorm/builder.js';
import type { Presentation, RequestContext } from '../request/context.js';
import { valuesAt } from '../steps/present.js';
import { findRelated, storedLinks } from './links.js';

export function submission(body: unknown, more: Pick<Submission, 'instance' | 'fixed' | 'inAddress'> = {}): Submission {
  return { body, ...more, errors: new ErrorBag(), data: {} };
}

/** A row's writable fields as a client would send them, for a schema that can only validate a whole body. */
async function storedBody(
  context: RequestContext,
  table: Builder,
  writables: readonly Writable[],
  instance: ObjectLiteral,
): Promise<Record<string, unknown>> {
  const readable = writables.filter(({ column, related }) => related !== undefined || column?.isSelect);
  const [values] = await valuesAt(
    context,
    table,
    readable.map(({ name, path }) => [name, path]),
    [instance],
  );
  const body = {};
  for (const [name, value] of Object.entries(JSON.parse(JSON.stringify(values)) as object)) {
    if (value !== null) setIn(body, name, value);
  }
  return body;
}

/** Fills each submission's `data`, or throws with the errors of all. In a bulk write they are keyed by index: `3.title`. */
export async function validateAll(
  context: RequestContext,
  metadata: EntityMetadata,
  presentation: Presentation,
  submissions: readonly Submission[],
  { partial, bulk }: { partial: boolean; bulk: boolean },
): Promise<void> {
  const { serializer } = presentation;
  const writables = serializer?.writables(metadata) ?? [];
  await validate(submissions, {
    serializer: serializer?.options ?? { fields: [] },
    writables,
    partial,
    context: presentation.context,
    options: context.route.options,
    findRelated: (field, keys) => findRelated(context, field, keys),
    storedLinks: (field, instances) => storedLinks(context, metadata, field, instances),
    stored: (instance) => storedBody(context, rowsOf(metadata), writables, instance),
  });
  const errors = new ErrorBag();
  for (const [index, item] of submissions.entries()) errors.merge(item.errors.errors, bulk ? String(index) : undefined);
  errors.throwIfAny();
}
