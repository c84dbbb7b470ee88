import { ConfigurationError } from './errors.js';

/** A test for each private part of another package that the library uses. A test fails by being falsy or by throwing. */
export type Tripwires = Readonly<Record<string, () => unknown>>;

function passes(test: () => unknown): boolean {
  try {
    return Boolean(test());
  } catch {
    return false;
  }
}

/** Throws if a private part is missing or has changed. The library would otherwise leak rows or lose writes in silence. */
export function requireInternals(packageName: string, tripwires: Tripwires): void {
  const broken = Object.keys(tripwires).filter((part) => !passes(tripwires[part]!));
  if (broken.length === 0) return;
  throw new ConfigurationError(
    `nestjs-filternaut cannot work safely with this version of ${packageName}, in which these parts have changed: ${broken.join('; ')}. Upgrade nestjs-filternaut, or go back to an earlier ${packageName}.`,
  );
}

export const hasMethods = (object: object, ...names: string[]): boolean =>
  names.every((name) => typeof Reflect.get(object, name) === 'function');
