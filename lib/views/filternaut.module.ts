import {
  type DynamicModule,
  Inject,
  type InjectionToken,
  Module,
  type ModuleMetadata,
  Optional,
  type OptionalFactoryDependency,
} from '@nestjs/common';
import { ApplicationConfig, HttpAdapterHost, InitializeOnPreviewAllowlist, ModulesContainer } from '@nestjs/core';
import { REGISTRY } from '../backends/require-module.js';
import type { Awaitable } from '../common/types.js';
import { PolicyService } from './boot/policy.service.js';
import { Registry } from './boot/registry.js';
import type { FilternautOptions } from './declarations/options.js';

/** How `forRootAsync` makes the module's options from other providers. */
export interface FilternautAsyncOptions {
  readonly imports?: ModuleMetadata['imports'];
  readonly inject?: (InjectionToken | OptionalFactoryDependency)[];
  useFactory(this: void, ...dependencies: never[]): Awaitable<FilternautOptions>;
}

const OPTIONS = Symbol.for('filternaut.options');
const IS_LIVE = Symbol.for('filternaut.isLive');

/** Its provider has no value in preview mode, where Nest makes only the library's own. */
@Module({ providers: [{ provide: IS_LIVE, useFactory: () => true }], exports: [IS_LIVE] })
class LiveModule {}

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
  static forRootAsync({ imports = [], inject = [], useFactory }: FilternautAsyncOptions): DynamicModule {
    InitializeOnPreviewAllowlist.add(FilternautModule);
    return {
      module: FilternautModule,
      global: true,
      exports: [PolicyService],
      imports: [LiveModule, ...imports],
      providers: [
        PolicyService,
        {
          provide: OPTIONS,
          inject: [IS_LIVE, ...inject],
          useFactory: (isLive: unknown, ...given: never[]) =>
            isLive || inject.length === 0 ? useFactory(...given) : {},
        },
        {
          provide: REGISTRY,
          inject: [OPTIONS, ModulesContainer, HttpAdapterHost, ApplicationConfig, IS_LIVE],
          useFactory: (...[options, modules, host, config, isLive]: ConstructorParameters<typeof Registry>) =>
            new Registry(options, modules, host, config, !isLive),
        },
      ],
    };
  }

  /** @internal Nest calls it after the body parsers are in place, and before any module's middleware. */
  configure(): void {
    this.registry?.acceptMergePatches();
  }
}
