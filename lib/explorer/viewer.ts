// What the description leaves out for the person who asks for it.
import type { EntityMetadata } from 'typeorm';
import type { HttpRequest } from '../common/types.js';
import { hiddenNamesIn } from '../serializers/hidden.js';
import { readsHidden } from '../sql/compiler/hidden-fields.js';
import type { FieldMask } from '../sql/compiler/statement.js';
import { type Path, resolvePath } from '../sql/model/paths.js';
import { DRY_RUN, NO_FIELDS } from '../sql/visibility/visibility.js';
import type { Registry } from '../views/boot/registry.js';
import { FieldAccess } from '../views/request/field-access.js';
import type { Route } from '../views/routes/route.js';
import { unlessMisconfigured } from '../views/routes/sitemap.js';
import { type Linker, shapeOf } from './links.js';

/** What describing a route needs besides the route. */
export interface Viewer {
  readonly linkTo: Linker;
  readonly mask: FieldMask;
}

/** The fields that the policies hide from a caller, with text that is equal for equal masks. */
export async function maskFor(registry: Registry, request: HttpRequest): Promise<{ mask: FieldMask; key: string }> {
  const access = new FieldAccess(registry.options.policies ?? [], request);
  const hidden = new Map<EntityMetadata, ReadonlySet<string>>();
  for (const entity of registry.injector.allDataSources().flatMap(({ entityMetadatas }) => entityMetadatas)) {
    // A rule may need a user that only the resource's own guard sets. The resource still enforces it.
    if (access.guards(entity)) hidden.set(entity, await access.denied(entity, 'read').catch(() => NO_FIELDS));
  }
  return {
    mask: {
      hiddenFieldsOf: (entity) => hidden.get(entity) ?? NO_FIELDS,
      conditionsOf: (given) => DRY_RUN.conditionsOf(given),
    },
    key: JSON.stringify(Array.from(hidden.values(), (paths) => [...paths])),
  };
}

/** Whether a path of a route reads a hidden field. Text that is no path does not. */
export function hidesPath(
  { mask }: Viewer,
  { options }: Route,
  entity: EntityMetadata | undefined,
  given: string | Path | undefined,
): boolean {
  const path =
    entity && typeof given === 'string' ? unlessMisconfigured(() => resolvePath(entity, given, options)) : given;
  return entity !== undefined && typeof path === 'object' && readsHidden(mask, entity, path);
}

/** Tells the fields of a row, by their dotted names, that the caller is shown. */
export function shownFields(
  { mask }: Viewer,
  route: Route,
  entity: EntityMetadata | undefined,
): (name: string) => boolean {
  const shape = shapeOf(route, entity);
  const hidden = shape ? hiddenNamesIn(shape, entity!, mask, route.outputSettings) : [];
  return (name) => !hidden.some((other) => `${name}.`.startsWith(`${other}.`));
}
