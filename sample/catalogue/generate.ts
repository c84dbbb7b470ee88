import { PRIORITIES } from '../entities/support.js';
import type { Catalogue, Row } from './catalogue.js';
import {
  ADJECTIVES,
  COMPLAINTS,
  FIRST_NAMES,
  GENRES,
  LAST_NAMES,
  MEDIA_TYPES,
  NOUNS,
  PLACES,
  PLAYLISTS,
  STAFF,
  VERBS,
} from './words.js';

const DAY = 86_400_000;

/** A shop with about ten tracks to an album. The same size always gives the same rows. */
export function generateCatalogue(trackCount = 2000): Catalogue {
  let state = 2026;
  const below = (limit: number): number =>
    Math.floor(((state = (state * 48_271) % 2_147_483_647) / 2_147_483_647) * limit);
  const pick = <T>(items: readonly T[]): T => items[below(items.length)]!;
  const table = <T extends object>(count: number, make: (index: number) => T): (T & Row)[] =>
    Array.from({ length: Math.ceil(count) }, (_, index) => ({ id: index + 1, ...make(index) }));

  const fullName = (): string => `${pick(FIRST_NAMES)} ${pick(LAST_NAMES)}`;
  const title = (): string =>
    below(3) === 0 ? `${pick(VERBS)} the ${pick(NOUNS)}` : `${pick(ADJECTIVES)} ${pick(NOUNS)}`;
  const day = (year: number, days: number): Date => new Date(Date.UTC(year, 0) + below(days) * DAY);
  const person = (index: number) => {
    const [firstName, lastName, [city, state, country]] = [pick(FIRST_NAMES), pick(LAST_NAMES), pick(PLACES)];
    const mailbox = `${firstName}.${lastName}${index}`
      .normalize('NFD')
      .replaceAll(/[^\w.]/g, '')
      .toLowerCase();
    return { firstName, lastName, city, state, country, email: `${mailbox}@example.com` };
  };

  const artists = table(trackCount / 25, () => ({
    name: below(2) === 0 ? fullName() : `The ${pick(ADJECTIVES)} ${pick(NOUNS)}s`,
  }));
  const albums = table(trackCount / 10, () => ({
    title: `${title()}${below(10) === 0 ? ' (Live)' : ''}`,
    artist: pick(artists).id,
  }));
  const styles = albums.map(() => ({
    genre: 1 + Math.min(below(GENRES.length), below(GENRES.length)),
    composer: fullName(),
  }));
  const tracks = table(trackCount, (index) => {
    const album = Math.floor(index / 10);
    const milliseconds = 90_000 + below(200_000) + below(200_000);
    const { genre, composer } = styles[album]!;
    return {
      name: title(),
      composer: below(4) === 0 ? null : composer,
      milliseconds,
      bytes: milliseconds * 32,
      unitPrice: pick(['0.99', '0.99', '1.29', '1.99']),
      album: album + 1,
      genre,
      mediaType: 1 + (album % MEDIA_TYPES.length),
    };
  });
  const playlists = table(PLAYLISTS.length, (index) => ({ name: PLAYLISTS[index] }));
  const playlistTracks = playlists.flatMap(({ id }) =>
    tracks.filter(() => below(12) === 0).map((track) => ({ playlistId: id, trackId: track.id })),
  );

  const employees = table(STAFF.length, (index) => ({
    ...person(index),
    title: STAFF[index]![0],
    reportsTo: STAFF[index]![1],
    birthDate: day(1965, 11_000).toISOString().slice(0, 10),
  }));
  const customers = table(trackCount / 40, (index) => ({
    ...person(index),
    company: below(4) === 0 ? `${pick(NOUNS)} Media Inc.` : null,
    supportRep: 3 + below(3),
  }));
  const lines: Row[] = [];
  const invoices = table(trackCount / 8, (index) => {
    const { id, city, state, country } = pick(customers);
    const bought = Array.from({ length: 1 + below(6) }, () => pick(tracks));
    for (const { id: track, unitPrice } of bought) {
      lines.push({ id: lines.length + 1, invoice: index + 1, track, unitPrice, quantity: 1 });
    }
    const total = bought.reduce((sum, { unitPrice }) => sum + Number(unitPrice), 0).toFixed(2);
    return {
      customer: id,
      invoiceDate: new Date(day(2022, 1460).getTime() + below(86_400) * 1000),
      billingCity: city,
      billingState: state,
      billingCountry: country,
      total,
    };
  });

  const genres = table(GENRES.length, (index) => ({ name: GENRES[index] }));
  return {
    rows: {
      Genre: genres,
      MediaType: table(MEDIA_TYPES.length, (index) => ({ name: MEDIA_TYPES[index] })),
      Artist: artists,
      Album: albums,
      Track: tracks,
      Playlist: playlists,
      Employee: employees,
      Customer: customers,
      Invoice: invoices,
      InvoiceLine: lines,
      Wishlist: table(4, (index) => ({ name: title(), shared: index % 2 === 0, customer: 1 + (index >> 1) })),
      Wish: table(12, (index) => ({ wishlist: 1 + (index % 4), track: pick(tracks).id })),
      Ticket: table(60, () => ({
        subject: `${pick(COMPLAINTS)}: ${pick(tracks).name}`,
        status: pick(['open', 'open', 'closed']),
        priority: pick(PRIORITIES),
        dueAt: below(3) === 0 ? null : day(2024, 4000),
        staffNote: below(3) === 0 ? 'Offer a voucher.' : null,
        customer: pick(customers).id,
        assignee: below(4) === 0 ? null : 3 + below(3),
      })),
    },
    playlistTracks,
  };
}
