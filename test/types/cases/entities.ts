import type { Relation } from 'typeorm';

export declare class Address {
  city: string;
  geo: { lat: number; lon: number };
}

export declare class Artist {
  id: number;
  name: string;
  address: Address;
  mentor?: Artist | null;
  albums: Album[];
}

export declare class Album {
  id: number;
  title: string;
  released: Date | null;
  ownerId: number;
  labels: string[];
  artist: Relation<Artist> | null;
  tracks: Relation<Track>[];
  producer: Promise<Artist | null>;
  guests: Promise<Artist[]>;
  specs: { colour: string; discs: { minutes: number }[] } | null;
  extra: Record<string, unknown>;
  loose: object;
  raw: unknown;
  untyped: any;
  describe(): string;
}

export declare class Track {
  id: number;
  name: string;
  album: Relation<Album>;
}
