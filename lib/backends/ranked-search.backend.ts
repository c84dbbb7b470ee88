import { condition, group, type Q, WORD_START } from '../q/q.js';
import { includesDeleted } from '../sql/builders/create.js';
import { applyRank } from '../sql/builders/ordering.js';
import type { Rank } from '../sql/compiler/rank.js';
import { type Builder, entityOf } from '../sql/typeorm/builder.js';
import { needsOfOrder } from '../sql/visibility/needs.js';
import { type Search, SearchBackend } from './search.backend.js';

/** The ways in which text can match a field, the best first. */
const TIERS = ['iexact', 'istartswith', WORD_START, 'icontains'];

/** Each term adds tests to the query, and the first few decide the order well enough. */
const RANKED_TERMS = 4;

/** The test of one tier in one field. There is none if a field with this lookup never matches in that way. */
function testOf(field: Search['fields'][number], tier: string, value: string, source: string): Q | undefined {
  const own = (lookup: string): Q => condition({ path: field.path, lookup, value, source });
  if (TIERS.includes(field.lookup)) return TIERS.indexOf(tier) <= TIERS.indexOf(field.lookup) ? own(tier) : undefined;
  return tier === 'icontains' ? own(field.lookup) : group('and', [own(tier), own(field.lookup)]);
}

/** Several terms rank first by how they match as one phrase, and then by the sum of how each matches. */
function rankOf({ fields, terms, source }: Search): Rank {
  const ranked = terms.slice(0, RANKED_TERMS);
  // One tier outweighs the places of the fields in all terms together.
  const tierPoints = fields.length * ranked.length;
  const worst = TIERS.length * tierPoints;
  const stepsOf = (text: string, among: Search['fields'], weight: number): Rank[number]['steps'] =>
    TIERS.flatMap((tier, level) =>
      among.flatMap((field) => {
        const test = testOf(field, tier, text, source);
        return test ? [[test, (level * tierPoints + fields.indexOf(field)) * weight] as const] : [];
      }),
    );

  // A row that was found matches each term somewhere, so the last test can be left out.
  const parts = ranked
    .map((term) => stepsOf(term, fields, 1))
    .map((steps) => ({ steps: steps.slice(0, -1), otherwise: steps.at(-1)![1] }));
  const weight = worst * ranked.length;
  const plain = fields.filter(({ lookup }) => TIERS.includes(lookup));
  const phrase = { steps: terms.length > 1 ? stepsOf(terms.join(' '), plain, weight) : [], otherwise: worst * weight };
  return [phrase, ...parts].filter(({ steps }) => steps.length > 0);
}

/**
 * Finds the same rows as `SearchBackend`, and puts the best match first: the whole field, then its start, then the
 * start of a word, then anywhere. Among equals an earlier field wins. A client's `?ordering=` overrides it.
 *
 * @example
 * ```ts
 * @UseFilters(RankedSearchBackend)
 * @SearchFields('name', 'composer')
 * class TracksController extends ListController<Track> {}
 * ```
 */
export class RankedSearchBackend extends SearchBackend {
  /** @internal */
  protected override async order(builder: Builder, search: Search): Promise<Builder> {
    const {
      route: { options, declarations, isAggregate },
      visibility,
    } = search;
    const rank = rankOf(search);
    if (isAggregate || rank.length === 0) return builder;
    await visibility.load(needsOfOrder(entityOf(builder), declarations.defaultOrdering, options), { crossed: true });
    return applyRank(builder, rank, declarations.defaultOrdering, {
      options,
      visibility,
      withDeleted: includesDeleted(builder),
    });
  }
}
