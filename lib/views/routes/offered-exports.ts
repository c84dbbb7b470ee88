// Which renderers a route has.
import { ConfigurationError } from '../../common/errors.js';
import type { Parameter } from '../../common/openapi.js';
import { JSON_FORMAT } from '../../renderers/renderer.js';
import { declaredOn } from '../declarations/declarations.js';
import type { Route } from '../routes/route.js';

export const NO_SERIALIZER =
  "A renderer needs a serializer, since an export bypasses the interceptors that may hide an entity's fields. Add @UseSerializer, or turn exports off with an empty @UseRenderers().";

/** The parameter that asks for an export, if the route has any. */
export function formatParameters({ renderers, names }: Route): Parameter[] {
  if (renderers.length === 0) return [];
  return [
    {
      name: names.format,
      schema: { type: 'string', enum: [JSON_FORMAT, ...renderers.map(({ format }) => format)] },
      description: 'Any format but json gives a file of all the rows, and not a page.',
    },
  ];
}

/**
 * Throws for an export with no serializer. A plain handler that only inherits its class's renderers may never return a
 * list, so it is checked at its first export.
 */
export function verifyExports({ renderers, declaresShownFields, action, controller, name }: Route): void {
  if (renderers.length > 0 && !declaresShownFields && (action ?? declaredOn(controller, name).renderers)) {
    throw new ConfigurationError(NO_SERIALIZER);
  }
}
