import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { ErrorBag } from '../../common/error-bag.js';
import { ConfigurationError } from '../../common/errors.js';
import { condition, isQ } from '../../q/q.js';
import { ModelSerializer } from '../../serializers/model-serializer.js';
import { setIn, type Submission, validate } from '../../serializers/validation.js';
import type { Writable } from '../../serializers/writable.js';
import { applyQ } from '../../sql/apply-q.js';
import { rowsOf } from '../../sql/builders.js';
import { inChunks, KEYS_PER_QUERY } from '../../sql/keys.js';
import { complete } from '../../sql/reads/complete.js';
import { dataSourceOf } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import type { Presentation } from '../reads/presentation.js';
import { entitiesOf } from '../reads/reading.js';
import { withAlwaysBackends } from '../reads/scoping.js';

export function submission(body: unknown, more: Pick<Submission, 'instance' | 'fixed'> = {}): Submission {
  return { body, ...more, errors: new ErrorBag(), data: {} };
}

async function findRelated(
  exchange: Exchange,
  { name, related, options: { scope } }: Writable,
  keys: readonly unknown[],
): Promise<ObjectLiteral[]> {
  const options = { ...exchange.route.options, computed: undefined };
  let builder = await withAlwaysBackends(exchange, rowsOf(related!.relation.inverseEntityMetadata));
  if (scope) {
    const q = await scope(exchange.request);
    if (!isQ(q)) throw new ConfigurationError(`The "scope" of "${name}" must return a Q. For every row, return Q({}).`);
    builder = applyQ(builder, q, options);
  }
  const rows: ObjectLiteral[] = [];
  for (const value of inChunks(keys, KEYS_PER_QUERY / 10)) {
    rows.push(
      ...(await entitiesOf(
        exchange,
        applyQ(builder, condition({ path: related!.key.propertyPath, lookup: 'in', value, source: name }), options),
      ).all()),
    );
  }
  return rows;
}

/** A row's writable fields as a client would send them, for a schema that can only validate a whole body. */
async function storedBody(
  exchange: Exchange,
  metadata: EntityMetadata,
  writables: readonly Writable[],
  { context }: Presentation,
  instance: ObjectLiteral,
): Promise<Record<string, unknown>> {
  const { database, route } = exchange;
  const readable = writables.filter(({ column, related }) => related !== undefined || column?.isSelect);
  const output = new ModelSerializer(metadata.target, {
    fields: readable.map(({ name, path }) => ({ [name]: path })),
  }).output(metadata, route.output);
  const copy = Object.assign(Object.create(Object.getPrototypeOf(instance) as object) as ObjectLiteral, instance);
  await database.read(dataSourceOf(metadata), (runner) =>
    complete(runner, [copy], output.selection, { options: route.options, withDeleted: false }),
  );
  const body = {};
  for (const [name, value] of Object.entries(JSON.parse(JSON.stringify(output.represent(copy, context))) as object)) {
    if (value !== null) setIn(body, name, value);
  }
  return body;
}

/** Fills each submission's `data`, or throws with the errors of all. In a bulk write they are keyed by index: `3.title`. */
export async function validateAll(
  exchange: Exchange,
  metadata: EntityMetadata,
  presentation: Presentation,
  submissions: readonly Submission[],
  { partial, bulk }: { partial: boolean; bulk: boolean },
): Promise<void> {
  const { serializer, context } = presentation;
  const writables = serializer?.writables(metadata) ?? [];
  await validate(submissions, {
    serializer: serializer?.options ?? { fields: [] },
    writables,
    partial,
    context,
    options: exchange.route.options,
    findRelated: (field, keys) => findRelated(exchange, field, keys),
    stored: (instance) => storedBody(exchange, metadata, writables, presentation, instance),
  });
  const errors = new ErrorBag();
  for (const [index, item] of submissions.entries()) errors.merge(item.errors.errors, bulk ? String(index) : undefined);
  errors.throwIfAny();
}
