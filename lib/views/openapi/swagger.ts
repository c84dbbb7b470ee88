import type { Parameter, Schema } from '../../common/openapi.js';
import { apiPropertiesOf, pluginMetadataOf } from '../../serializers/swagger-model.js';
import { classChainOf } from '../declarations/declarations.js';
import { inputTypesOf } from '../nest/arguments.js';
import { pathOf, successStatusOf } from '../nest/metadata.js';
import type { Route } from '../routes/route.js';
import { Components, ownModelsIn } from './components.js';
import { answersPage, type Operation, operationOf } from './operation.js';
import { EXTRA_MODELS, reservedNames } from './reserved-names.js';

// The keys under which @nestjs/swagger reads a handler's metadata. Writing them needs no import.
const PARAMETERS = 'swagger/apiParameters';
const RESPONSES = 'swagger/apiResponse';
const OPERATION = 'swagger/apiOperation';
const FROM_DECORATORS = Symbol.for('filternaut.swagger');

interface SwaggerParameter {
  readonly name?: string;
  readonly in: string;
  readonly required?: boolean;
  readonly schema?: Schema;
}

interface Swagger {
  readonly parameters: SwaggerParameter[];
  readonly responses: Record<string, unknown>;
  readonly operation: { readonly summary?: string };
  readonly models: object[];
}

/**
 * An object that is filled when it is first read. Swagger's metadata must be in place before the controllers are made,
 * since no hook runs between then and the building of the document. But only a controller's constructor tells its
 * entity.
 */
function lazily<T extends object>(target: T, content: () => T): T {
  let fill: (() => T) | undefined = content;
  const traps = (['get', 'has', 'ownKeys', 'getOwnPropertyDescriptor'] as const).map((trap) => [
    trap,
    (...args: unknown[]): unknown => {
      if (fill) Object.assign(target, fill());
      fill = undefined;
      return (Reflect[trap] as (...args: unknown[]) => unknown)(...args);
    },
  ]);
  return new Proxy(target, Object.fromEntries(traps) as ProxyHandler<T>);
}

/** What the app's own decorators say of a handler or a class. */
function ownSwagger(target: object): Swagger {
  const read = (key: unknown): unknown => Reflect.getMetadata(key, target);
  return (read(FROM_DECORATORS) ?? {
    parameters: read(PARAMETERS) ?? [],
    responses: read(RESPONSES) ?? {},
    operation: read(OPERATION) ?? {},
    models: read(EXTRA_MODELS) ?? [],
  }) as Swagger;
}

const decoratorsOf = ({ handler, controller }: Route): Swagger[] =>
  [handler, ...classChainOf(controller)].map(ownSwagger);

/** The replies that a handler's own decorators describe. Swagger's CLI plugin adds a success that says nothing, or guesses its status. */
function ownRepliesOf(route: Route): Swagger['responses'] {
  const { responses } = ownSwagger(route.handler);
  if (!route.action && !answersPage(route)) return responses;
  const saysSomething = (reply: unknown): boolean =>
    Object.values(reply as object).some((value) => Boolean(value) && value !== Object);
  return Object.fromEntries(
    Object.entries(responses).filter(([status, reply]) => !/^2\d\d$/.test(status) || saysSomething(reply)),
  );
}

function parametersOf({ path, headers, query, body }: Operation): SwaggerParameter[] {
  const located = (place: string, { required = false, ...parameter }: Parameter) => ({
    ...parameter,
    in: place,
    required: required || place === 'path',
  });
  return [
    ...path.map((parameter) => located('path', parameter)),
    ...headers.map((parameter) => located('header', parameter)),
    ...query.map((parameter) => located('query', parameter)),
    ...(body ? [{ in: 'body', required: true, schema: body }] : []),
  ];
}

/** What the library says of a route and the app's own decorators do not. */
function additionsTo(route: Route): Omit<Swagger, 'models'> {
  const own = decoratorsOf(route);
  const declared = own.flatMap(({ parameters }) => parameters);
  const keyOf = ({ name, in: place }: SwaggerParameter): string =>
    place === 'body' ? place : `${place} ${place === 'header' ? name?.toLowerCase() : name}`;
  const answered = [ownRepliesOf(route), ...own.slice(1).map(({ responses }) => responses)].flatMap(Object.keys);
  try {
    const operation = operationOf(route);
    const responses = Object.entries(operation.responses).filter(([status]) => !answered.includes(status));
    // Swagger adds its own bare success only where there is no metadata at all.
    const succeeds = [...Object.keys(operation.responses), ...answered].some((status) => Number(status) < 400);
    const found = pluginMetadataOf(route.controller)[route.name]?.summary as string | undefined;
    return {
      parameters: parametersOf(operation).filter((ours) => !declared.some((other) => keyOf(other) === keyOf(ours))),
      responses: {
        ...(!succeeds && { [successStatusOf(route.handler)]: { description: '' } }),
        ...Object.fromEntries(responses),
      },
      operation: { summary: own[0]!.operation.summary || (found ?? operation.summary) },
    };
  } catch (error) {
    throw route.withRouteName(error);
  }
}

/** All that leads Swagger from a route to a schema of the app's own. */
function ownModelsOf(route: Route): unknown[] {
  const { controller, name } = route;
  return [decoratorsOf(route), inputTypesOf(controller, name), pluginMetadataOf(controller)[name]];
}

/** A route's entity, if it has Swagger metadata. It may be in the document's `extraModels`, which we cannot read. */
function describedEntityOf(route: Route): unknown {
  const target = route.entity(route.injector.sharedOrBlank(route.controller))?.target;
  return typeof target === 'function' && Object.keys(apiPropertiesOf(target)).length > 0 ? target : undefined;
}

/** Describes the routes of one app to @nestjs/swagger, should it be there. What the app's own decorators say wins. */
export class AppDocument {
  private described: Map<Route, Swagger> | undefined;

  constructor(private readonly all: () => readonly Route[]) {}

  /** Puts the descriptions on the handlers. A route that the library does not manage only reserves names. */
  installAll(): void {
    this.described = undefined;
    for (const route of this.all()) if (route.managed) this.install(route);
  }

  private install(route: Route): void {
    const { handler } = route;
    const described = (): Swagger => (this.described ??= this.describe()).get(route)!;
    Reflect.defineMetadata(FROM_DECORATORS, ownSwagger(handler), handler);
    const metadata = {
      [PARAMETERS]: lazily([], () => described().parameters),
      [RESPONSES]: lazily({}, () => described().responses),
      [OPERATION]: lazily({}, () => described().operation),
      [EXTRA_MODELS]: lazily([], () => described().models),
    };
    for (const [key, value] of Object.entries(metadata)) Reflect.defineMetadata(key, value, handler);
  }

  /** Describes every route at once, since the name of one schema depends on all the others. */
  private describe(): Map<Route, Swagger> {
    const routes = this.all();
    const uses = routes
      .filter(({ managed }) => managed)
      .map((route) => ({ route, path: pathOf(route.controller) ?? '', description: additionsTo(route) }));
    const components = new Components(uses, {
      used: reservedNames([routes.map(ownModelsOf), uses.map(({ description }) => ownModelsIn(description))]),
      likely: reservedNames(uses.map(({ route }) => describedEntityOf(route))),
    });
    return new Map(
      uses.map(({ route, description }) => {
        const own = ownSwagger(route.handler);
        const ours = components.referring(description);
        // Swagger takes a body with no `type` for a class to explore. Beside a schema, the type is not shown.
        const parameters = ours.parameters.map((given) => (given.in === 'body' ? { ...given, type: String } : given));
        return [
          route,
          {
            parameters: [...own.parameters, ...parameters],
            responses: { ...ours.responses, ...ownRepliesOf(route) },
            operation: { ...own.operation, ...ours.operation },
            models: [...own.models, ...components.modelsFor(description)],
          },
        ];
      }),
    );
  }
}
