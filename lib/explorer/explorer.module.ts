import { type CanActivate, type DynamicModule, Inject, Module, type ModuleMetadata, type Type } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { ConfigurationError } from '../common/errors.js';
import { registryOf } from '../views/boot/registry.js';
import { controllerFor, pagePathOf } from './controller.js';
import { servePage } from './page.js';

/** The options of `ExplorerModule.forRoot`. */
export interface ExplorerOptions {
  /** The guards of the description of the routes, without which the page shows nothing. `[]` opens it to everyone. */
  readonly guards: readonly (CanActivate | Type<CanActivate>)[];
  /** Where the page is, after the app's global prefix. Default: `explorer`. */
  readonly path?: string;
  /** The page's heading. Default: `API explorer`. */
  readonly title?: string;
  /** The modules that export what the guards inject. */
  readonly imports?: ModuleMetadata['imports'];
}

interface Settings {
  readonly controller: Type<object>;
  readonly title: string;
}

const SETTINGS = Symbol('filternaut.explorer');

/**
 * Serves a page on which a person can browse, filter, chart and edit the app's resources. The page calls the app's own
 * endpoints, so their guards and policies apply.
 *
 * @example
 * ```ts
 * import { ExplorerModule } from 'nestjs-filternaut/explorer';
 *
 * const imports = [FilternautModule.forRoot(), ExplorerModule.forRoot({ guards: [] })];
 * ```
 */
@Module({})
export class ExplorerModule {
  /** @internal */
  @Inject(SETTINGS) private readonly settings!: Settings;
  /** @internal */
  @Inject(ModuleRef) private readonly moduleRef!: ModuleRef;

  static forRoot(options: ExplorerOptions): DynamicModule {
    if (!Array.isArray((options as Partial<ExplorerOptions> | undefined)?.guards)) {
      throw new ConfigurationError(
        'ExplorerModule.forRoot needs "guards". List those that admit your staff, or pass [] to open it to everyone.',
      );
    }
    const { guards, imports, path = 'explorer', title = 'API explorer' } = options;
    if (!/^\/?[\w.~-]+(?:\/[\w.~-]+)*\/?$/.test(path)) {
      throw new ConfigurationError(
        `"${path}" cannot be the explorer's path. Use one with no parameters, such as "explorer" or "admin/data".`,
      );
    }
    const controller = controllerFor(path, guards);
    return {
      module: ExplorerModule,
      imports,
      controllers: [controller],
      providers: [{ provide: SETTINGS, useValue: { controller, title } satisfies Settings }],
    };
  }

  /** @internal Nest calls it once the global prefix is set, and before it adds a route that could hide the page. */
  configure(): void {
    const { controller, title } = this.settings;
    const registry = registryOf(this.moduleRef);
    servePage(registry.adapter, pagePathOf(controller, registry), title);
  }
}
