import { Inject } from '@nestjs/common';
import { ModulesContainer } from '@nestjs/core';
import { ConfigurationError } from '../common/errors.js';

export const REGISTRY = Symbol.for('filternaut.registry');

const GUARD = 'filternautModules';

/**
 * Stops the boot if Nest makes an instance of this class in an app without `FilternautModule`, where its routes would
 * answer unfiltered. Unlike a lifecycle hook, an injected setter cannot be overridden by accident.
 */
export function requireModule(prototype: object): void {
  if (GUARD in prototype) return;
  Object.defineProperty(prototype, GUARD, {
    set(this: object, modules: ModulesContainer) {
      if ([...modules.values()].some(({ providers }) => providers.has(REGISTRY))) return;
      throw new ConfigurationError(
        `${this.constructor.name} needs FilternautModule. Add FilternautModule.forRoot() to the imports of your root module.`,
      );
    },
  });
  Inject(ModulesContainer)(prototype, GUARD);
}
