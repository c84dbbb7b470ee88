// All that depends on class-transformer's internals is in this file. It has no public way to read its decorators.
import loadOptionalPeer from '../common/optional-peer.cjs';
import { hasMethods, requireInternals } from '../common/tripwire.js';

interface Exposure {
  readonly propertyName: string;
  readonly options?: { readonly name?: string; readonly groups?: readonly string[] };
}

interface MetadataStorage {
  readonly _exposeMetadatas: Map<unknown, Map<string, Exposure>>;
  readonly _excludeMetadatas: Map<unknown, unknown>;
  getStrategy(type: object): 'excludeAll' | 'exposeAll' | 'none';
  getExposedMetadatas(type: object): Exposure[];
  getExposedProperties(type: object, direction: number): string[];
  getExcludedProperties(type: object, direction: number): string[];
  findTransformMetadatas(type: object, property: string, direction: number): unknown[];
}

const PLAIN_TO_CLASS = 0;
const CLASS_TO_PLAIN = 1;

let loaded: { readonly storage: MetadataStorage | undefined } | undefined;

/** A bundler may choose any build of the package. The right storage is the one to which its decorators write. */
function findStorage(): MetadataStorage | undefined {
  const peer = loadOptionalPeer('class-transformer') as { Expose(): PropertyDecorator } | undefined;
  if (!peer) return undefined;
  class Probe {}
  peer.Expose()(Probe.prototype, 'probe');
  for (const build of ['cjs', 'esm5', 'esm2015']) {
    const { defaultMetadataStorage: found } = (loadOptionalPeer(`class-transformer/${build}`) ?? {}) as {
      defaultMetadataStorage?: MetadataStorage;
    };
    if (found?._exposeMetadatas.delete(Probe)) return found;
  }
  return undefined;
}

const storage = (): MetadataStorage | undefined => (loaded ??= { storage: findStorage() }).storage;

/** Throws if class-transformer is installed, and keeps its decorators in another way than this file expects. */
export function verifyClassTransformer(): void {
  if (!loadOptionalPeer('class-transformer')) return;
  const readers = [
    'getStrategy',
    'getExposedMetadatas',
    'getExposedProperties',
    'getExcludedProperties',
    'findTransformMetadatas',
  ];
  requireInternals('class-transformer', {
    'its storage of decorators': () =>
      hasMethods(storage()!, ...readers) &&
      hasMethods(storage()!._exposeMetadatas, 'set') &&
      storage()!._excludeMetadatas.size >= 0,
  });
}

/** Whether any class of the app may hide a property. */
export const excludesAnything = (): boolean =>
  Boolean(storage()?._excludeMetadatas.size || storage()?._exposeMetadatas.size);

/** Tells the properties of a class that `instanceToPlain` leaves out for these groups: by `@Exclude` or by `@Expose({ groups })`. */
export function exclusionsOf(type: unknown, groups: readonly string[] = []): (property: string) => boolean {
  const known = storage();
  if (!known || typeof type !== 'function') return () => false;
  const forOthers = known
    .getExposedMetadatas(type)
    .filter(({ options }) => options?.groups?.length && !options.groups.some((group) => groups.includes(group)));
  const excluded = [
    ...known.getExcludedProperties(type, CLASS_TO_PLAIN),
    ...forOthers.map(({ propertyName }) => propertyName),
  ];
  const only = known.getStrategy(type) === 'excludeAll' ? known.getExposedProperties(type, CLASS_TO_PLAIN) : undefined;
  return (property) => excluded.includes(property) || (only !== undefined && !only.includes(property));
}

/** The keys of a plain object that a class takes by `@Expose`. */
export function exposedNames(type: object): string[] {
  return (storage()?.getExposedMetadatas(type) ?? []).map(({ propertyName, options }) => options?.name ?? propertyName);
}

/** Whether a `@Transform` reads the property's value from a plain object. */
export function isTransformed(type: object, property: string): boolean {
  return Boolean(storage()?.findTransformMetadatas(type, property, PLAIN_TO_CLASS).length);
}

function Exposed(): void {
  // It is never called. class-transformer only looks up what it exposes.
}

/**
 * Makes class-transformer treat each key of a plain object as if it had `@Expose`. class-transformer reads
 * `constructor` just before it lists an object's keys, so one class can stand for each object in turn. A class for each
 * set of keys would never be freed, and the keys of a JSON column have no limit.
 */
export function exposeKeys<T extends object>(object: T): T {
  return Object.defineProperty(object, 'constructor', {
    enumerable: false,
    configurable: true,
    get: () => {
      storage()?._exposeMetadatas.set(Exposed, new Map(Object.keys(object).map((key) => [key, { propertyName: key }])));
      return Exposed;
    },
  });
}
