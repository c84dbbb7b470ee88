// What the server tells the page about the routes. The page imports these types, so this file imports nothing.

/** A value that a person types or picks. */
export interface InputType {
  readonly kind: 'text' | 'integer' | 'number' | 'boolean' | 'date' | 'datetime' | 'json';
  readonly choices?: readonly (string | number)[];
  /** A `range` is a list of two, either of which may be empty. */
  readonly many?: 'list' | 'range';
  readonly nullable?: boolean;
  readonly default?: unknown;
  /** Its text is masked while it is typed. */
  readonly isSecret?: boolean;
}

/** A query parameter, or a field of a body. */
export interface Input {
  readonly name: string;
  readonly type: InputType;
  readonly required?: boolean;
  readonly description?: string;
}

/** The resource that serves the row whose key a value is. */
export interface Link {
  readonly resource: string;
  /** The field that holds the key, where the value is an object. */
  readonly field: string;
}

export interface Lookup {
  /** It is empty for a parameter that is no filter's. */
  readonly name: string;
  /** There are several if the value is sent in parts. */
  readonly inputs: readonly Input[];
}

export interface Filter {
  readonly source: string;
  readonly lookups: readonly Lookup[];
  readonly isFacet?: boolean;
  /** A function gives its default, so no input has it. */
  readonly hasOwnDefault?: boolean;
  readonly link?: Link;
}

/** How filters are joined. Text is a filter's source. */
export type Logic = string | { readonly operator: 'and' | 'or' | 'not'; readonly children: readonly Logic[] };

export interface Paging {
  /** The parameter of a numbered page. */
  readonly page?: string;
  readonly offset?: string;
  /** The parameters that say where a page starts, whatever the style. */
  readonly position: readonly string[];
  readonly size?: string;
  readonly defaultSize: number;
  readonly maxSize: number;
  readonly resultsField: string;
}

/** A parameter that takes some of these names. They are `undefined` if they depend on the request. */
export interface Choice {
  readonly parameter: string;
  readonly names?: readonly string[];
}

export interface Endpoint {
  readonly method: string;
  /** From the app's root, with `:name` for each parameter. */
  readonly path: string;
}

export interface PagedEndpoint extends Endpoint {
  readonly paging?: Paging;
  readonly ordering?: Choice;
  readonly formats?: Choice;
}

export interface ListEndpoint extends PagedEndpoint {
  readonly filters: readonly Filter[];
  /** The members of an AND. */
  readonly logic: readonly Logic[];
  readonly search?: string;
  readonly where?: string;
  readonly facets?: Choice;
  readonly fields?: Choice;
  readonly expand?: Choice;
}

export interface AggregateEndpoint extends PagedEndpoint {
  /** A name may end in a period, as `invoiceDate:month` does. */
  readonly groups: Choice;
  readonly measures: readonly string[];
}

export interface BodyField extends Input {
  readonly link?: Link;
  /** Set if the value is an object, or a list of them. */
  readonly fields?: readonly BodyField[];
  /** The key of a nested row and the version of any row are sent back as they were read. */
  readonly isKey?: boolean;
  readonly isVersion?: boolean;
  readonly isReadOnly?: boolean;
}

export interface WriteEndpoint extends Endpoint {
  /** It is `undefined` if only the app knows what the body holds. */
  readonly fields?: readonly BodyField[];
}

/** A row action. Its `fields` are empty if it takes no body. */
export interface ActionEndpoint extends WriteEndpoint {
  readonly name: string;
}

/** A list of the rows that belong to one row. */
export interface Related {
  readonly resource: string;
  /** The parameter that names the row. One of the path starts with `:`. */
  readonly parameter: string;
  /** The row's field that has its value. */
  readonly field: string;
}

/** An entity whose rows may keep a row from being deleted. */
export interface Referrer {
  readonly entity: string;
  readonly list?: Related;
}

/** A parameter of a row's path, and the field that shows its value if one does. */
export interface KeyPart {
  readonly parameter: string;
  readonly field?: string;
}

/** A list, with the endpoints that work on its rows. */
export interface Resource {
  /** Its path, and its version if that is sent in a header. */
  readonly id: string;
  readonly path: string;
  /** Its path without the app's prefix and version. */
  readonly name: string;
  readonly entity?: string;
  readonly version?: string;
  /** The headers that choose its version. */
  readonly headers: Readonly<Record<string, string>>;
  /** The type of each field that a row shows, by its dotted path. */
  readonly types: Readonly<Record<string, InputType>>;
  readonly links: Readonly<Record<string, Link>>;
  readonly key: readonly KeyPart[];
  readonly list?: ListEndpoint;
  readonly aggregate?: AggregateEndpoint;
  readonly read?: Endpoint;
  readonly create?: WriteEndpoint;
  readonly update?: WriteEndpoint;
  readonly delete?: Endpoint;
  readonly actions: readonly ActionEndpoint[];
  /** The routes under a row. */
  readonly children: readonly Related[];
  readonly referrers: readonly Referrer[];
}

export interface Description {
  readonly resources: readonly Resource[];
}
