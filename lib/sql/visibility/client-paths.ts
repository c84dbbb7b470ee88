// The one way in for a path that a client names, other than in a condition. The compiler checks those.
import type { EntityMetadata } from 'typeorm';
import { hiddenFieldError, readsHidden } from '../compiler/hidden-fields.js';
import type { Visibility } from '../compiler/statement.js';
import type { Path } from '../model/paths.js';
import { needsOfPath } from './needs.js';
import { EVERY_ROW } from './visibility.js';

/** Loads what the SQL of some paths needs, and returns the test of whether one of them reads a hidden field. */
export async function loadPaths(
  visibility: Visibility,
  entity: EntityMetadata,
  paths: readonly Path[],
): Promise<(path: Path) => boolean> {
  if (visibility === EVERY_ROW) return () => false;
  await visibility.load([...ownFieldRules(visibility, entity), ...paths.flatMap((path) => needsOfPath(entity, path))], {
    crossed: true,
  });
  return (path) => visibility.hasFieldRules && readsHidden(visibility, entity, path);
}

/** Loads what the SQL of a client's paths needs. One that reads a hidden field is a 403. */
export async function admitPaths(
  visibility: Visibility,
  entity: EntityMetadata,
  parameter: string,
  named: readonly { readonly name: string; readonly path: Path }[],
): Promise<void> {
  const isHidden = await loadPaths(
    visibility,
    entity,
    named.map(({ path }) => path),
  );
  const refused = named.find(({ path }) => isHidden(path));
  if (refused) throw hiddenFieldError(parameter, refused.name);
}

/** The entity at which paths start needs its rules only if it has some for its fields. */
export const ownFieldRules = (visibility: Visibility | undefined, entity: EntityMetadata): EntityMetadata[] =>
  visibility?.guardsFields(entity) ? [entity] : [];
