import type { EntityMetadata, ObjectLiteral, QueryRunner } from 'typeorm';
import { type Submission, valueIn } from '../../serializers/validation.js';
import { keyColumns } from '../../sql/paths.js';
import { getterOf, setterOf } from '../../sql/properties.js';
import { complete } from '../../sql/reads/complete.js';
import type { LoadOptions } from '../../sql/reads/reader.js';
import { Selection } from '../../sql/reads/selection.js';
import type { Relation } from '../../sql/typeorm.js';
import { identityOf, linksAsSaveSees } from '../../sql/writes/persist.js';
import type { Exchange } from '../exchange.js';
import { relatedScopes } from '../reads/scoping.js';

const sends = ({ data }: Submission, { propertyPath }: Relation): boolean => valueIn(data, propertyPath) !== undefined;

/** A many-to-many relation's links to rows that are out of scope or soft-deleted. A client cannot name these, so they stay. */
export class HiddenLinks {
  private constructor(
    private readonly relation: Relation,
    private readonly selection: Selection,
    private readonly shown: LoadOptions,
  ) {}

  /** One for each relation that some submission replaces, and that may have such links. */
  static async for(
    exchange: Exchange,
    metadata: EntityMetadata,
    submissions: readonly Submission[],
  ): Promise<HiddenLinks[]> {
    const found: HiddenLinks[] = [];
    for (const relation of metadata.manyToManyRelations) {
      if (!submissions.some((item) => sends(item, relation))) continue;
      const target = relation.inverseEntityMetadata;
      const selection = new Selection(metadata);
      for (const column of keyColumns(target)) selection.under(relation).columns.add(column);
      const scopes = await relatedScopes(exchange, selection);
      if (scopes?.size || target.deleteDateColumn) {
        found.push(
          new HiddenLinks(relation, selection, { options: exchange.route.options, withDeleted: false, scopes }),
        );
      }
    }
    return found;
  }

  /** Adds them to the links that a submission has set on its row, and returns what hides them again. */
  async keep(runner: QueryRunner, item: Submission, entity: ObjectLiteral): Promise<(() => void) | undefined> {
    const { relation, shown } = this;
    if (!sends(item, relation)) return undefined;
    const identity = (row: ObjectLiteral): string => identityOf(relation.inverseEntityMetadata, row);
    const sent = (getterOf(relation)(entity) ?? []) as ObjectLiteral[];
    const current = this.selection.metadata.getEntityIdMap(entity)!;
    await complete(runner, [current], this.selection, shown);
    const known = new Set([...sent, ...(getterOf(relation)(current) as ObjectLiteral[])].map(identity));
    const every = await linksAsSaveSees(runner, this.selection.metadata, entity, relation);
    setterOf(relation)(entity, [...sent, ...every.filter((row) => !known.has(identity(row)))]);
    return () => setterOf(relation)(entity, sent);
  }
}
