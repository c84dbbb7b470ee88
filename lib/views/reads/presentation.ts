import type { EntityMetadata, ObjectLiteral } from 'typeorm';
import type { Awaitable } from '../../common/types.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { SerializerContext } from '../../serializers/options.js';
import type { Output } from '../../serializers/output.js';
import { complete } from '../../sql/reads/complete.js';
import type { LoadOptions } from '../../sql/reads/reader.js';
import type { Selection } from '../../sql/reads/selection.js';
import { type Builder, entityOf, includesDeleted } from '../../sql/typeorm.js';
import type { Exchange } from '../exchange.js';
import { originOf } from './links.js';
import { relatedScopes } from './scoping.js';

/** How one request shows its rows. Making it runs the user's hooks, so that using it, in a transaction, runs none. */
export interface Presentation {
  readonly serializer: ModelSerializer | undefined;
  readonly context: SerializerContext;
  readonly selection?: Selection;
  readonly scopes?: LoadOptions['scopes'];
  /** Shows rows that were read by `selection`. */
  represent(rows: ObjectLiteral[]): unknown[];
  /** Shows entities, and first loads what they lack. */
  serialize(entities: ObjectLiteral[]): Promise<unknown[]>;
}

export function serializerFor({ generic, request, route }: Exchange): Awaitable<ModelSerializer | undefined> {
  return generic && route.action !== 'listMultiple' ? generic.getSerializer(request) : route.declarations.serializer;
}

export function outputFor({ route, params }: Exchange, serializer: ModelSerializer, metadata: EntityMetadata): Output {
  return serializer.output(metadata, route.output, { params, names: route.names });
}

export function defaultContext({ request, view, route }: Exchange): SerializerContext {
  return { request, view, link: (path) => originOf(request, route.options) + path };
}

export async function presentationFor(exchange: Exchange, builder: Builder): Promise<Presentation> {
  const { generic, request, route, database } = exchange;
  const serializer = await serializerFor(exchange);
  const context = generic ? await generic.getSerializerContext(request) : defaultContext(exchange);
  if (!serializer) {
    return { serializer, context, represent: (rows) => rows, serialize: (entities) => Promise.resolve(entities) };
  }

  const output = outputFor(exchange, serializer, entityOf(builder));
  const { selection } = output;
  const scopes = await relatedScopes(exchange, selection);
  const represent = (rows: ObjectLiteral[]): unknown[] => rows.map((row) => output.represent(row, context));
  const serialize = async (entities: ObjectLiteral[]): Promise<unknown[]> => {
    const withDeleted = route.action !== 'restore' && includesDeleted(builder);
    await database.read(builder, (runner) =>
      complete(runner, entities, selection, { options: route.options, withDeleted, scopes }),
    );
    return represent(entities);
  };
  return { serializer, context, selection, scopes, represent, serialize };
}
