// What the generated catalogue is made of. Any likeness to a real band or customer is chance.
const list = (text: string): string[] => text.split(', ');

export const GENRES = list(
  'Rock, Jazz, Metal, Alternative, Folk, Blues, Latin, Reggae, Pop, Soundtrack, Soul, Classical',
);
export const PLAYLISTS = list(
  'Morning Coffee, Road Trip, Late Night, Workout, Dinner Party, Deep Focus, Rainy Day, Staff Picks',
);
export const ADJECTIVES = list(
  'Silver, Broken, Electric, Quiet, Golden, Restless, Northern, Velvet, Burning, Paper, Midnight, Hollow, Wild, Neon, Distant, Crimson, Gentle, Frozen, Lucky, Secret',
);
export const NOUNS = list(
  'River, Engine, Garden, Harbour, Lantern, Mirror, Highway, Sparrow, Ocean, Letter, Mountain, Café, Shadow, Compass, Window, Summer, Tiger, Signal, Orchard, Satellite, Heart, Canción, Valley, Thunder',
);
export const VERBS = list(
  'Chasing, Leaving, Waiting for, Dancing with, Calling, Dreaming of, Love on, Back to, Under, Beyond',
);
export const FIRST_NAMES = list(
  'Ana, Björn, Chloé, Dmitri, Elena, Farid, Grace, Hiro, Inês, Jonas, Kavya, Liam, Marta, Noah, Olu, Priya, Rafael, Sofia, Tomás, Zoë',
);
export const LAST_NAMES = list(
  "Almeida, Becker, Castillo, Dubois, Eriksen, Fontaine, García, Hoang, Ito, Jansen, Kowalski, Lindqvist, Müller, Novak, O'Brien, Petrov, Rossi, Singh, Tanaka, Walker",
);
export const PLACES = [
  ['São Paulo', 'SP', 'Brazil'],
  ['Toronto', 'ON', 'Canada'],
  ['Berlin', null, 'Germany'],
  ['Lyon', null, 'France'],
  ['Austin', 'TX', 'USA'],
  ['Seattle', 'WA', 'USA'],
  ['Oslo', null, 'Norway'],
  ['Pune', null, 'India'],
] as const;

/** Each title, with the id of the employee that its holder reports to. */
export const STAFF = [
  ['General Manager', null],
  ['Sales Manager', 1],
  ['Sales Support Agent', 2],
  ['Sales Support Agent', 2],
  ['Sales Support Agent', 2],
  ['IT Manager', 1],
  ['IT Staff', 6],
  ['IT Staff', 6],
] as const;

export const MEDIA_TYPES = ['MP3', 'AAC', 'FLAC'];

export const COMPLAINTS = ['Download fails', 'Charged twice', 'Wrong version', 'Poor sound'];
