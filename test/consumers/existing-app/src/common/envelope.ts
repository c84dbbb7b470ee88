/** The app's reply to every list. */
export function envelope<T>(data: readonly T[], page: number, limit: number, total: number) {
  return { data, meta: { page, limit, total, hasNextPage: page * limit < total } };
}

const integer = { type: 'integer' } as const;

/** The OpenAPI schema of an envelope of `row`s. */
export function envelopeSchema<Row>(row: Row) {
  const meta = { page: integer, limit: integer, total: integer, hasNextPage: { type: 'boolean' } } as const;
  return {
    type: 'object',
    properties: { data: { type: 'array', items: row }, meta: { type: 'object', properties: meta } },
  } as const;
}
