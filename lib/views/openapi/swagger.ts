import type { Parameter } from '../../common/openapi.js';
import { lineage } from '../decorators/declarations.js';
import { successOf } from '../nest.js';
import type { Route } from '../routes/route.js';
import { type Operation, operationOf } from './operation.js';

// The keys under which @nestjs/swagger reads a handler's metadata. Writing them needs no import.
const PARAMETERS = 'swagger/apiParameters';
const RESPONSES = 'swagger/apiResponse';
const FROM_DECORATORS = Symbol.for('filternaut.swagger');

interface SwaggerParameter {
  readonly name?: string;
  readonly in: string;
}

interface Swagger {
  readonly parameters: SwaggerParameter[];
  readonly responses: Record<string, unknown>;
}

/**
 * An object that is filled when it is first read. The metadata has to be in place before the app builds its document,
 * and no hook runs between then and the constructors, which tell a controller's entity.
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

function ownSwagger(target: object): Swagger {
  const saved = Reflect.getMetadata(FROM_DECORATORS, target) as Swagger | undefined;
  const parameters = (Reflect.getMetadata(PARAMETERS, target) ?? []) as Swagger['parameters'];
  return saved ?? { parameters, responses: (Reflect.getMetadata(RESPONSES, target) ?? {}) as Swagger['responses'] };
}

/** Drops the keys whose value is `undefined`, which a validator of the document would take for values. */
const plain = <T>(value: T): T => JSON.parse(JSON.stringify(value)) as T;

function parametersOf({ path, query, body }: Operation): SwaggerParameter[] {
  const located = (place: string, { required = false, ...parameter }: Parameter) => ({
    ...parameter,
    in: place,
    required: required || place === 'path',
  });
  // Swagger takes a body with no `type` for a class to explore. Beside a schema, the type is not shown.
  const bodies = body ? [{ in: 'body', required: true, type: String, schema: plain(body) }] : [];
  return [
    ...plain(path.map((parameter) => located('path', parameter))),
    ...plain(query.map((parameter) => located('query', parameter))),
    ...bodies,
  ];
}

/** Describes a route to @nestjs/swagger, should it be there. What the user's own decorators say wins. */
export function document(route: Route): void {
  const { handler } = route;
  const own = ownSwagger(handler);
  const onClass = lineage(route.controller).map(ownSwagger);
  const declared = [own, ...onClass].flatMap(({ parameters }) => parameters);
  const isNew = ({ name, in: place }: SwaggerParameter): boolean =>
    !declared.some((other) => other.in === place && (place === 'body' || other.name === name));
  const answered = [own, ...onClass].flatMap(({ responses }) => Object.keys(responses));
  const describe = (): Operation => {
    try {
      return operationOf(route);
    } catch (error) {
      throw route.blame(error);
    }
  };
  const responses = (): Swagger['responses'] => {
    const ours = Object.entries(describe().responses).filter(([status]) => !answered.includes(status));
    const all = { ...plain(Object.fromEntries(ours)), ...own.responses };
    // Swagger adds its own bare success only where there is no metadata at all.
    return [...Object.keys(all), ...answered].some((status) => Number(status) < 400)
      ? all
      : { [successOf(handler)]: { description: '' }, ...all };
  };
  Reflect.defineMetadata(FROM_DECORATORS, own, handler);
  Reflect.defineMetadata(
    PARAMETERS,
    lazily([], () => [...own.parameters, ...parametersOf(describe()).filter(isNew)]),
    handler,
  );
  Reflect.defineMetadata(RESPONSES, lazily({}, responses), handler);
}
