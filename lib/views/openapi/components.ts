import { createHash } from 'node:crypto';
import { memo } from '../../common/memo.js';
import { referenceTo, type Schema, schemaNameOf } from '../../common/openapi.js';
import { API_SCHEMA } from '../../serializers/swagger-model.js';

/** The named schemas that ask for one name and have the same content. They share one component. */
interface Component {
  readonly content: string;
  readonly schemas: Schema[];
  /** The path of each controller that uses it. */
  readonly paths: string[];
  chosen: boolean;
}

/** The names of the app's own schemas. */
interface OwnNames {
  readonly used: ReadonlySet<string>;
  /** Those that the app may use. A name that the developer chose for a serializer is taken not to be one. */
  readonly likely: ReadonlySet<string>;
}

/** Each named schema in a value, at any depth. */
function namedIn(value: unknown): Schema[] {
  if (typeof value !== 'object' || value === null) return [];
  return [...(schemaNameOf(value) ? [value as Schema] : []), ...Object.values(value).flatMap(namedIn)];
}

const contentOf = (schema: Schema): string =>
  JSON.stringify([schema, namedIn(schema).map((inner) => schemaNameOf(inner)!.name)]);

/** OpenAPI allows only these characters in a name. */
const allowed = (name: string): string => name.replaceAll(/[^\w.-]/g, '_');

/** `admin/:shop/sale-items` gives `AdminSaleItems`. */
const pascalCase = (path: string): string =>
  path
    .replaceAll(/:\w+/g, '')
    .split(/[^a-z\d]+/i)
    .map((word) => word.charAt(0).toUpperCase() + word.slice(1))
    .join('');

/**
 * Gives each named schema of an app a name that no other has. No name depends on the order of the controllers.
 *
 * A schema gets the name that it asks for if no other asks for it, or if only its serializer has that `name` option.
 * Otherwise the path of its controller is added, and if that is not enough, a hash of its content. For example, if
 * `/albums` and `/admin/albums` show different fields of `Album`, their schemas are `AlbumOfAlbums` and
 * `AlbumOfAdminAlbums`.
 */
export class Components {
  private readonly names = new Map<Schema, string>();

  /** `uses` has the description of each route. */
  constructor(uses: readonly { readonly path: string; readonly description: unknown }[], own: OwnNames) {
    const taken = new Set(own.used);
    const byContent = new Map<string, Component>();
    for (const { path, description } of uses) {
      for (const schema of namedIn(description)) {
        const { model, chosen = false } = schemaNameOf(schema)!;
        if (model) continue;
        const content = contentOf(schema);
        const component = memo(byContent, content, () => ({ content, schemas: [], paths: [], chosen }));
        component.schemas.push(schema);
        component.paths.push(path);
        component.chosen ||= chosen;
      }
    }
    const asked = ({ schemas }: Component): string => allowed(schemaNameOf(schemas[0])!.name);
    const withPath = (component: Component): string =>
      `${asked(component)}Of${component.paths.map(pascalCase).sort()[0] || 'Root'}`;
    const withHash = (component: Component): string =>
      `${withPath(component)}_${createHash('sha256').update(component.content).digest('hex').slice(0, 8)}`;

    const unnamed = new Set(byContent.values());
    const offer = (nameOf: (component: Component) => string, to: readonly Component[] = [...unnamed]): void => {
      const rivals = new Map<string, Component[]>();
      for (const component of to) memo(rivals, nameOf(component), () => []).push(component);
      for (const [name, [only, rival]] of rivals) {
        if (!rival && !taken.has(name)) {
          for (const schema of only!.schemas) this.names.set(schema, name);
          unnamed.delete(only!);
        }
        taken.add(name);
      }
    };
    offer(
      asked,
      [...unnamed].filter(({ chosen }) => chosen),
    );
    for (const name of own.likely) taken.add(name);
    for (const nameOf of [asked, withPath, withHash]) offer(nameOf);
  }

  /**
   * A copy in which each named schema is a reference. It has no key whose value is `undefined`, which a validator of
   * the document would take for a value.
   */
  referring<T>(value: T): T {
    const replace = (_key: string, inner: unknown): unknown => {
      const name = this.names.get(inner as Schema);
      return name === undefined ? inner : referenceTo(name);
    };
    return JSON.parse(JSON.stringify(value, replace)) as T;
  }

  /** A class for each named schema in a description. Swagger makes components only of classes. */
  modelsFor(description: unknown): object[] {
    const byName = new Map(namedIn(description).map((schema) => [this.names.get(schema) ?? schema, schema]));
    return Array.from(byName, ([name, schema]) => {
      const own = schemaNameOf(schema)!.model;
      if (own) return own;
      function Model(): void {
        // Swagger reads only the metadata.
      }
      Reflect.defineMetadata(API_SCHEMA, [{ ...this.referring({ ...schema }), name }], Model);
      return Model;
    });
  }
}

/** The app's own classes that a description refers to. */
export const ownModelsIn = (description: unknown): object[] =>
  namedIn(description).flatMap((schema) => schemaNameOf(schema)!.model ?? []);
