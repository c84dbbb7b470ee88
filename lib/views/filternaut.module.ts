import {
  type DynamicModule,
  Inject,
  type InjectionToken,
  Module,
  type ModuleMetadata,
  Optional,
  type OptionalFactoryDependency,
} from '@nestjs/common';
import { APP_GUARD, ApplicationConfig, HttpAdapterHost, ModulesContainer } from '@nestjs/core';
import { REGISTRY } from '../backends/require-module.js';
import type { Awaitable } from '../common/types.js';
import { Registry } from './boot/registry.js';
import type { FilternautOptions } from './declarations/options.js';

/** How `forRootAsync` makes the module's options from other providers. */
export interface FilternautAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: (InjectionToken | OptionalFactoryDependency)[];
  useFactory(this: void, ...dependencies: never[]): Awaitable<FilternautOptions>;
}

const OPTIONS = Symbol.for('filternaut.options');

/**
 * Sets the library up, and holds the defaults of every route. Import it once, in the root module.
 *
 * @example
 * ```ts
 * const imports = [FilternautModule.forRoot({ timeZone: 'Europe/Berlin', strict: true })];
 * ```
 */
@Module({})
export class FilternautModule {
  /** @internal */
  @Optional() @Inject(REGISTRY) private readonly registry: Registry | undefined;

  static forRoot(options: FilternautOptions = {}): DynamicModule {
    return this.forRootAsync({ useFactory: () => options });
  }

  /**
   * Makes the options with a factory, which may inject providers.
   *
   * @example
   * ```ts
   * @Injectable()
   * class Settings {
   *   timeZone = 'Europe/Berlin';
   * }
   *
   * @Module({ providers: [Settings], exports: [Settings] })
   * class SettingsModule {}
   *
   * const filternaut = FilternautModule.forRootAsync({
   *   imports: [SettingsModule],
   *   inject: [Settings],
   *   useFactory: ({ timeZone }: Settings) => ({ timeZone }),
   * });
   * ```
   */
  static forRootAsync({ imports, inject, useFactory }: FilternautAsyncOptions): DynamicModule {
    return {
      module: FilternautModule,
      imports,
      providers: [
        { provide: OPTIONS, inject, useFactory: useFactory as () => unknown },
        {
          provide: REGISTRY,
          inject: [OPTIONS, ModulesContainer, HttpAdapterHost, ApplicationConfig],
          useFactory: (...dependencies: ConstructorParameters<typeof Registry>) => new Registry(...dependencies),
        },
        { provide: APP_GUARD, inject: [REGISTRY], useFactory: (registry: Registry) => registry.guard },
      ],
    };
  }

  /** @internal Nest calls it after the body parsers are in place, and before any module's middleware. */
  configure(): void {
    this.registry?.acceptMergePatches();
  }
}
