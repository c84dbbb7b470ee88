import { readFileSync } from 'node:fs';
import type { Catalogue, Row } from './catalogue.js';

type Table = Record<string, unknown>[];

function toRow(table: string, source: Table[number]): Row {
  const entries = Object.entries(source).map(([column, value]): [string, unknown] => {
    const name = column === `${table}Id` ? 'id' : column.charAt(0).toLowerCase() + column.slice(1).replace(/Id$/, '');
    if (value === '' || value === null) return [name, null];
    if (name === 'invoiceDate') return [name, new Date(`${value as string}Z`)];
    return [name, name.endsWith('Date') ? (value as string).slice(0, 10) : value];
  });
  return Object.fromEntries(entries) as Row;
}

/** Reads `ChinookData.json`, the Chinook sample database by Luis Rocha. */
export function readChinook(path: string): Catalogue {
  const { PlaylistTrack = [], ...tables } = JSON.parse(readFileSync(path, 'utf8').replace(/^\uFEFF/, '')) as Record<
    string,
    Table
  >;
  return {
    rows: Object.fromEntries(
      Object.entries(tables).map(([table, rows]) => [table, rows.map((row) => toRow(table, row))]),
    ),
    playlistTracks: PlaylistTrack.map(({ PlaylistId, TrackId }) => ({
      playlistId: PlaylistId as number,
      trackId: TrackId as number,
    })),
  };
}
