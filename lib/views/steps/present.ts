import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { checkWhere } from '../../serializers/children.js';
import { withoutExcluded } from '../../serializers/excluded.js';
import type { ChosenOutput } from '../../serializers/field-choice.js';
import { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerContext } from '../../serializers/options.js';
import { hasKey, keyOf } from '../../sql/model/properties.js';
import type { Selection } from '../../sql/model/selection.js';
import { isFullyLoaded, loadMissing } from '../../sql/reads/load-missing.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { entitiesInSelection } from '../../sql/visibility/needed-entities.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { settingsOf } from './restrict.js';

export function outputFor(
  { route, params }: RequestContext,
  serializer: ModelSerializer,
  metadata: EntityMetadata,
  withExtras?: boolean,
): ChosenOutput {
  return serializer.output(metadata, route.outputSettings, { params, names: route.names, withExtras });
}

/** Loads the conditions and the rules that a selection needs, and gives the function that loads it onto entities. */
export async function loaderFor(
  context: RequestContext,
  builder: Builder,
  selection: Selection,
): Promise<Presentation['load']> {
  const settings = settingsOf(context, builder);
  const { childConditions } = context;
  for (const { metadata, criteria } of selection.withCriteria) {
    if (typeof criteria?.where !== 'function') continue;
    await childConditions.load(criteria);
    // A bad value is refused whether or not any row is found.
    checkWhere(metadata, childConditions.whereOf(criteria), settings.options);
  }
  if (context.access.restricts) {
    const { shown, crossed } = entitiesInSelection(selection, settings);
    await settings.visibility.load(shown);
    await settings.visibility.load(crossed, { crossed: true });
  }
  return async (entities) => {
    if (isFullyLoaded(entities, selection, settings)) return;
    await context.database.read(builder, (runner) => loadMissing(runner, entities, selection, settings));
  };
}

/** Prepares to show the rows of a builder. Without a serializer, they are shown as they are. */
export async function present(
  context: RequestContext,
  builder: Builder,
  serializer: ModelSerializer | undefined,
  serializerContext: SerializerContext,
  withExtras?: boolean,
): Promise<Presentation> {
  const { serializerFunction } = context.route.declarations;
  if (serializerFunction) {
    const represent = async (rows: ObjectLiteral[]): Promise<unknown[]> => {
      const shown: unknown[] = [];
      for (const row of rows) shown.push(withoutExcluded(await serializerFunction(row, serializerContext)));
      return shown;
    };
    return { serializer, context: serializerContext, load: () => Promise.resolve(), callsFunction: true, represent };
  }
  if (!serializer) {
    return { serializer, context: serializerContext, load: () => Promise.resolve(), represent: (rows) => rows };
  }
  const output = outputFor(context, serializer, entityOf(builder), withExtras);
  const load = await loaderFor(context, builder, output.selection);
  const by = ({ represent }: ChosenOutput): Presentation => ({
    serializer,
    context: serializerContext,
    output,
    selection: output.selection,
    load,
    represent: (rows) => rows.map((row) => represent(row, serializerContext)),
  });
  if (output.extraNames.length === 0) return by(output);
  return { ...by(output), withoutExtras: by(outputFor(context, serializer, entityOf(builder))) };
}

/** Reads values of stored rows under names, as a serializer would show them. The rows themselves are not changed. */
export async function valuesAt(
  context: RequestContext,
  builder: Builder,
  fields: readonly (readonly [name: string, path: string])[],
  rows: readonly ObjectLiteral[],
): Promise<Record<string, unknown>[]> {
  const metadata = entityOf(builder);
  const serializer = new ModelSerializer(metadata.target, { fields: fields.map(([name, path]) => ({ [name]: path })) });
  const { selection, represent } = serializer.output(metadata, context.route.outputSettings);
  const copies = rows.map((row) => (hasKey(metadata, row) ? keyOf(metadata, row) : { ...row }));
  await (
    await loaderFor(context, builder, selection)
  )(copies);
  return copies.map((copy) => represent(copy, {} as SerializerContext) as Record<string, unknown>);
}
