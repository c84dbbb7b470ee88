// The verbs, paths and versions at which a handler answers.
import { VERSION_NEUTRAL, type VersioningOptions, VersioningType } from '@nestjs/common';
import { NEST_KEYS, verbOf } from './metadata.js';

/** It is `undefined` in an app that has not enabled versioning. */
export type Versioning = VersioningOptions | undefined;

type Version = string | typeof VERSION_NEUTRAL;

/** The requests that a handler answers. */
export interface Endpoint {
  readonly verb: string;
  /** Its paths without the names of their parameters: `/:id/restore/` is `:/restore`. */
  readonly barePaths: readonly string[];
  readonly versions: readonly Version[];
}

export function endpointOf(controller: object, handler: object, versioning: Versioning): Endpoint {
  const paths = [Reflect.getMetadata(NEST_KEYS.path, handler) as string | string[]].flat();
  const version = versioning && (versionOf(handler) ?? versionOf(controller) ?? versioning.defaultVersion);
  return {
    verb: verbOf(handler),
    barePaths: paths.map((path) => path.replaceAll(/:[\p{ID_Continue}$]+/gu, ':').replaceAll(/^\/|\/$/g, '')),
    versions: [version ?? VERSION_NEUTRAL].flat() as Version[],
  };
}

/**
 * Compares a handler with some versions. `wholly` has those for which it answers every request, and `overlaps` says
 * whether it answers any request for one of them.
 */
export function versionsTaken(
  { versions: own }: Endpoint,
  versions: readonly Version[],
  versioning: Versioning,
): { wholly: Version[]; overlaps: boolean } {
  // In a URI, the neutral version is the path without a prefix. Otherwise it answers every version.
  const isEvery = (list: readonly Version[]): boolean =>
    versioning?.type !== VersioningType.URI && list.length === 1 && list[0] === VERSION_NEUTRAL;
  const wholly = versions.filter((version) => isEvery(own) || own.includes(version));
  return { wholly, overlaps: wholly.length > 0 || isEvery(versions) };
}

export function versionOf(target: object): VersioningOptions['defaultVersion'] {
  return Reflect.getMetadata(NEST_KEYS.version, target) as VersioningOptions['defaultVersion'];
}

export function setVersions(handler: object, versions: readonly Version[]): void {
  Reflect.defineMetadata(NEST_KEYS.version, versions.length === 1 ? versions[0] : versions, handler);
}
