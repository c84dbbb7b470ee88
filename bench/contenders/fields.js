// What every contender shows.
export const TRACK = ['id', 'name', 'composer', 'milliseconds', 'unitPrice'];
export const TRACK_WITH_RELATIONS = [
  ...TRACK,
  ...['album.id', 'album.title', 'album.artist.id', 'album.artist.name', 'genre.id', 'genre.name'],
];
export const ARTIST = ['id', 'name'];
export const ALBUM_WITH_TRACKS = ['id', 'title', 'tracks.id', 'tracks.name', 'tracks.milliseconds'];
