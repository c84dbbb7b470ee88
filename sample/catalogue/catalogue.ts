import type { DataSource, EntityManager, EntityTarget, ObjectLiteral } from 'typeorm';
import { ENTITIES, Genre } from '../entities/index.js';

/** A row by property, in which a relation is the id of its row. */
export type Row = { id: number } & Record<string, unknown>;

/** The rows of each entity by its name, and which tracks each playlist has. */
export interface Catalogue {
  readonly rows: Readonly<Record<string, readonly Row[]>>;
  readonly playlistTracks: readonly { playlistId: number; trackId: number }[];
}

const ROWS_PER_INSERT = 1000;

async function insert(
  manager: EntityManager,
  target: EntityTarget<ObjectLiteral>,
  rows: readonly ObjectLiteral[],
): Promise<void> {
  for (let start = 0; start < rows.length; start += ROWS_PER_INSERT) {
    await manager
      .createQueryBuilder()
      .insert()
      .into(target)
      .values(rows.slice(start, start + ROWS_PER_INSERT))
      .updateEntity(false)
      .execute();
  }
}

/** Stores a catalogue, unless the store already has one. */
export async function fillIfEmpty(dataSource: DataSource, load: () => Catalogue): Promise<void> {
  if (await dataSource.getRepository(Genre).exists()) return;
  const { rows, playlistTracks } = load();
  await dataSource.transaction(async (manager) => {
    for (const entity of ENTITIES) {
      // PostgreSQL numbers the rows itself, so a gap in the ids is filled with a copy and then opened again.
      const given = rows[entity.name] ?? [];
      const byId = new Map(given.map((row) => [row.id, row]));
      const ids = Array.from(
        { length: given.reduce((last, { id }) => Math.max(last, id), 0) },
        (_, index) => index + 1,
      );
      await insert(
        manager,
        entity,
        ids.map((id) => byId.get(id) ?? { ...given[0], id }),
      );
      const gaps = ids.filter((id) => !byId.has(id));
      if (gaps.length > 0) await manager.delete(entity, gaps);
    }
    await insert(manager, 'playlist_track', playlistTracks);
  });
}
