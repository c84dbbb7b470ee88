// The query parameters that each part of a route reads.
import type { EntityMetadata } from 'typeorm';
import type { BaseFilterBackend } from '../../backends/base.backend.js';
import { parseOptionsFor } from '../../backends/tree.backend.js';
import { memo } from '../../common/memo.js';
import { arrayOf, type Parameter } from '../../common/openapi.js';
import { describeFilters } from '../../filters/describe.js';
import { keysReadBy } from '../../serializers/input-schema.js';
import type { ModelSerializer } from '../../serializers/model-serializer.js';
import type { InputSchema } from '../../serializers/options.js';
import { isShownAsDigits } from '../../sql/columns/fields.js';
import { resolvePath } from '../../sql/model/paths.js';
import { argumentNamesOf, wholeQueriesOf } from '../nest/arguments.js';
import type { ResolvedRoute } from './resolved-route.js';
import type { Route } from './route.js';

export function backendParameters(backend: BaseFilterBackend, resolved: ResolvedRoute): Parameter[] {
  const { entity, route, trees } = resolved;
  const tree = trees.get(backend);
  const showsDigits = (path: string): boolean => {
    try {
      return entity !== undefined && isShownAsDigits(resolvePath(entity, path, route.options).type);
    } catch {
      // A filter of the app's own may have a dest that is no path.
      return false;
    }
  };
  return [
    ...(tree ? describeFilters(tree, { ...parseOptionsFor(entity, route.options), showsDigits }) : []),
    ...backend.inspectRoute(resolved),
  ];
}

/** The parameters that choose a page and add to it. */
export function pageParameters(route: Route): Parameter[] {
  const facetFields = route.isAggregate ? undefined : route.declarations.facetFields;
  const facets = facetFields && {
    name: route.names.facets,
    schema: arrayOf({ type: 'string', enum: facetFields }),
    description: 'The filters whose values to count.',
  };
  return [...(route.pagination?.getParameters() ?? []), ...(facets ? [facets] : [])];
}

/** The parameters by which a client chooses fields. A serializer function offers none. */
export function fieldChoiceParameters(
  route: Route,
  serializer: ModelSerializer | undefined,
  entity?: EntityMetadata,
): Parameter[] {
  return serializer && !route.isAggregate && !route.declarations.serializerFunction
    ? serializer.parameters(entity, route.outputSettings, route.names)
    : [];
}

/** A query key without its brackets: `range` for `range[from]`. */
export const rootOf = (key: string): string => key.split('[', 1)[0]!;

const ownKeys = new WeakMap<Route, readonly string[]>();

/** The keys that the DTO or the schema of a handler's own `@Query()` declares. */
export function ownQueryKeys(route: Route): readonly string[] {
  return memo(ownKeys, route, () =>
    wholeQueriesOf(route).flatMap(({ schema, type }) => {
      const input = (schema as InputSchema | undefined) ?? type;
      return input ? keysReadBy(input) : [];
    }),
  );
}

/** The keys that the handler reads itself: those that it declares, and those of `sent` that are inside one of them. */
export function handlerKeys(route: Route, sent: Iterable<string> = []): string[] {
  const own = ownQueryKeys(route);
  const nested = [...sent].filter((key) => own.includes(rootOf(key)));
  return [...argumentNamesOf(route.controller, route.name, 'query'), ...own, ...nested];
}
