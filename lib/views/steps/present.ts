import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import { checkWhere } from '../../serializers/children.js';
import { withoutExcluded } from '../../serializers/excluded.js';
import type { ChosenOutput } from '../../serializers/field-choice.js';
import { hiddenNamesIn, withoutHiddenFields } from '../../serializers/hidden.js';
import { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerContext } from '../../serializers/options.js';
import { hasKey, keyOf } from '../../sql/model/properties.js';
import type { Selection } from '../../sql/model/selection.js';
import { isFullyLoaded, loadMissing } from '../../sql/reads/load-missing.js';
import { type Builder, entityOf } from '../../sql/typeorm/builder.js';
import { ownFieldRules } from '../../sql/visibility/client-paths.js';
import { needsOfSelection } from '../../sql/visibility/needs.js';
import type { RequestContext } from '../request/context.js';
import type { Presentation } from '../request/presentation.js';
import { settingsOf } from './restrict.js';

export function outputFor(
  { route, params }: RequestContext,
  serializer: ModelSerializer,
  metadata: EntityMetadata,
  choice?: { readonly withExtras?: boolean; readonly hidden?: readonly string[] },
): ChosenOutput {
  return serializer.output(metadata, route.outputSettings, { params, names: route.names, ...choice });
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
    const { shown, crossed } = needsOfSelection(selection, settings);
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
  const {
    declarations: { serializerFunction },
    outputSettings,
  } = context.route;
  const [metadata, { visibility }] = [entityOf(builder), settingsOf(context, builder)];
  const conceal = visibility.hasFieldRules
    ? (rows: ObjectLiteral[]) => withoutHiddenFields(visibility, metadata, rows)
    : undefined;
  const base = { serializer, context: serializerContext, conceal, load: () => Promise.resolve() };
  const concealing = (represent: Presentation['represent']): Presentation['represent'] =>
    conceal ? async (rows) => represent(await conceal(rows)) : represent;

  if (serializerFunction) {
    const represent = async (rows: ObjectLiteral[]): Promise<unknown[]> => {
      const shown: unknown[] = [];
      for (const row of rows) shown.push(withoutExcluded(await serializerFunction(row, serializerContext)));
      return shown;
    };
    return { ...base, callsFunction: true, represent: concealing(represent) };
  }
  if (!serializer) return { ...base, represent: concealing((rows) => rows) };

  let output = outputFor(context, serializer, metadata, { withExtras });
  let load = await loaderFor(context, builder, output.selection);
  if (conceal) await visibility.load(ownFieldRules(visibility, metadata), { crossed: true });
  const hidden = conceal ? hiddenNamesIn(output.shape, metadata, visibility, outputSettings) : [];
  if (hidden.length > 0) {
    output = outputFor(context, serializer, metadata, { withExtras, hidden });
    load = await loaderFor(context, builder, output.selection);
  }
  const { selection } = output;
  const by = ({ represent }: ChosenOutput): Presentation => {
    const show = (rows: ObjectLiteral[]): unknown[] => rows.map((row) => represent(row, serializerContext));
    const shown = selection.anyWhole ? concealing(show) : show;
    return { serializer, context: serializerContext, conceal, output, selection, load, represent: shown };
  };
  if (output.extraNames.length === 0) return by(output);
  return { ...by(output), withoutExtras: by(outputFor(context, serializer, metadata, { hidden })) };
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
