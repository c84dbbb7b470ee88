import type { ObjectLiteral } from 'typeorm';
import type { GenericController } from './generic.controller.js';

/** The hooks of a generic controller. */
export type Hooks = GenericController<ObjectLiteral>;

// It is a mark on each method, so that the ESM and CommonJS builds know each other's defaults.
const DEFAULT = Symbol.for('filternaut.defaultHook');

export function markDefaultHooks(prototype: object): void {
  for (const { value } of Object.values(Object.getOwnPropertyDescriptors(prototype))) {
    Object.defineProperty(value, DEFAULT, { value: true });
  }
}

/** Whether a controller has its own version of a hook. During a request, only `fast-paths.ts` asks. */
export function overrides(view: object, hook: keyof Hooks): boolean {
  return !((view as Hooks)[hook] as { [DEFAULT]?: true } | undefined)?.[DEFAULT];
}
