// The hand-written SQL. Each page is cut before it is joined, and each count reads as little as it can.
const TRACK = 't.id, t.name, t.composer, t.milliseconds, t."unitPrice"';
const IN_RANGE = 'FROM track t WHERE t.milliseconds BETWEEN ? AND ?';
const OF_GENRE = 'FROM track t WHERE t."genreId" IN (SELECT id FROM genre WHERE name = ?)';

const withRelations = (page) => `
  SELECT ${TRACK}, t."albumId", al.title, al."artistId", ar.name AS artist, t."genreId", g.name AS genre
  FROM ${page}
  LEFT JOIN album al ON al.id = t."albumId"
  LEFT JOIN artist ar ON ar.id = al."artistId"
  LEFT JOIN genre g ON g.id = t."genreId"
  ORDER BY t.id`;

const facet = (column) => `
  SELECT t."${column}" AS value, COUNT(*) AS count ${IN_RANGE} AND t."${column}" IS NOT NULL
  GROUP BY 1 ORDER BY 2 DESC, 1`;

export function statements({ contains, scansFor = contains }) {
  const matching = (test) => `FROM track t WHERE ${test('t.name')} OR ${test('t.composer')}`;
  return {
    range: `SELECT ${TRACK} ${IN_RANGE} ORDER BY t.milliseconds, t.id LIMIT 20`,
    rangeCount: `SELECT COUNT(*) AS count ${IN_RANGE}`,
    genreFacet: facet('genreId'),
    priceFacet: facet('unitPrice'),

    related: withRelations(`(SELECT ${TRACK}, t."albumId", t."genreId" ${OF_GENRE} ORDER BY t.id LIMIT 20) t`),
    relatedCount: `SELECT COUNT(*) AS count ${OF_GENRE}`,

    through: `
      SELECT ar.id, ar.name FROM artist ar WHERE EXISTS (
        SELECT 1 FROM album al JOIN track t ON t."albumId" = al.id WHERE al."artistId" = ar.id AND t.milliseconds > ?
      ) ORDER BY ar.id LIMIT 20`,
    throughCount: `
      SELECT COUNT(*) AS count FROM artist WHERE id IN (
        SELECT "artistId" FROM album WHERE id IN (SELECT "albumId" FROM track WHERE milliseconds > ?)
      )`,

    children: `
      SELECT al.id, al.title, t.id AS "trackId", t.name, t.milliseconds
      FROM (SELECT id, title FROM album ORDER BY id LIMIT 20 OFFSET ?) al
      LEFT JOIN track t ON t."albumId" = al.id
      ORDER BY al.id, t.id`,
    albumCount: 'SELECT COUNT(*) AS count FROM album',

    search: `SELECT ${TRACK} ${matching(contains)} ORDER BY t.id LIMIT 20`,
    searchCount: `SELECT COUNT(*) AS count ${matching(scansFor)}`,

    page: withRelations('(SELECT id FROM track ORDER BY id LIMIT ? OFFSET ?) cut JOIN track t ON t.id = cut.id'),
    trackCount: 'SELECT COUNT(*) AS count FROM track',

    first: `SELECT ${TRACK} FROM track t ORDER BY t.milliseconds, t.id LIMIT ?`,
    after: `
      SELECT ${TRACK} FROM track t WHERE t.milliseconds >= ? AND (t.milliseconds > ? OR t.id > ?)
      ORDER BY t.milliseconds, t.id LIMIT ?`,
  };
}
